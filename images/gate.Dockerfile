# The gate and the keeper: iptables, git and one program each, on the layers that the agent's image already has.
ARG BASE=node:22-bookworm-slim
FROM ${BASE}

RUN apt-get update \
 && apt-get install -y --no-install-recommends git iptables \
 && rm -rf /var/lib/apt/lists/*

COPY gate.cjs keeper.cjs /
ENTRYPOINT ["node", "/gate.cjs"]
