# The gate and the keeper: the firewall's tools, git and one program each. The second stage needs no network.
ARG BASE=node:22-bookworm-slim
FROM ${BASE} AS gate-tools

ARG DEBIAN_MIRROR
COPY images/install-packages.sh /usr/local/lib/agent-vault/
RUN sh /usr/local/lib/agent-vault/install-packages.sh git iptables nftables

FROM gate-tools AS gate

COPY dist/gate.cjs dist/keeper.cjs /
ENTRYPOINT ["node", "/gate.cjs"]
