# What is laid on an image, ours or the user's.
ARG BASE=node:22-bookworm-slim
ARG IMAGE

FROM ${IMAGE} AS packages

ARG DEBIAN_MIRROR
ARG PACKAGES
USER 0:0
COPY images/install-packages.sh /usr/local/lib/agent-vault/
RUN sh /usr/local/lib/agent-vault/install-packages.sh ${PACKAGES}

# The agent with a Node of its own, so that the image's Node, or its lack of one, stays as it is.
FROM ${BASE} AS portable

ARG AGENT_PACKAGE
ARG AGENT_NAME
COPY images/install-agent.sh /
RUN sh /install-agent.sh "${AGENT_PACKAGE}" "${AGENT_NAME}"

FROM ${IMAGE} AS with-agent

COPY --from=portable /opt/agent-vault /opt/agent-vault
COPY --from=portable /opt/agent-vault/bin /usr/local/bin
