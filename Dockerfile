# The agent's image. It holds no firewall and no secret: the gate and the proxy do that work.
# It must suit the classic builder, since the engine's API does not offer BuildKit.
ARG BASE=node:22-bookworm-slim
FROM ${BASE}

# The host's LANG is passed in, and the commonest one would otherwise fall back to ASCII.
RUN apt-get update \
 && apt-get install -y --no-install-recommends ca-certificates curl gh git git-lfs less procps python3 ripgrep \
 && rm -rf /var/lib/apt/lists/* \
 && ln -s C.utf8 /usr/lib/locale/en_US.utf8

# A run gives this user the ID of whoever starts it.
RUN if id node >/dev/null 2>&1; then userdel --remove node; fi \
 && useradd --uid 1000 --user-group --shell /bin/bash claude \
 && install -d -o claude -g claude /home/claude /workspace

# images/presets.json names the package and version of each agent.
ARG AGENT_PACKAGE=@anthropic-ai/claude-code
RUN npm install --global --no-audit --no-fund "${AGENT_PACKAGE}" && rm -rf /root/.npm

# Node 22 would warn at every start that it reads the proxy variables.
ENV LANG=C.UTF-8 NODE_OPTIONS=--disable-warning=UNDICI-EHPA
USER claude
WORKDIR /workspace
ENTRYPOINT []
CMD ["bash"]
