# The agent's image. It holds no firewall and no secret: the gate and the proxy do that work.
# agent-vault keeps each stage as an image of its own, so that all agents share the first. It must suit
# the classic builder, since the engine's API alone does not offer BuildKit.
ARG BASE=node:22-bookworm-slim
FROM ${BASE} AS tools

ARG DEBIAN_MIRROR
COPY images/install-packages.sh /usr/local/lib/agent-vault/
# The host's LANG is passed in, and the commonest one would otherwise fall back to ASCII.
RUN sh /usr/local/lib/agent-vault/install-packages.sh \
      ca-certificates curl g++ gh git git-lfs jq less make nano ncurses-term openssh-client patch \
      pkg-config procps python-is-python3 python3 python3-dev python3-pip python3-venv ripgrep \
      tzdata unzip vim-tiny xz-utils \
 && ln -s C.utf8 /usr/lib/locale/en_US.utf8 \
 && rm -f /usr/lib/python3*/EXTERNALLY-MANAGED

ARG GH_REPOSITORY=https://cli.github.com/packages
ARG GH_KEY=7F38BBB59D064DBCB3D84D725612B36462313325
COPY images/update-gh.sh /usr/local/lib/agent-vault/
RUN sh /usr/local/lib/agent-vault/update-gh.sh "${GH_REPOSITORY}" "${GH_KEY}"

# A run gives this user the ID of whoever starts it. A login shell sets PATH anew.
RUN if id node >/dev/null 2>&1; then userdel --remove node; fi \
 && useradd --uid 1000 --user-group --shell /bin/bash claude \
 && install -d -o claude -g claude /home/claude /workspace \
 && echo 'PATH=/home/claude/.local/bin:$PATH' >/etc/profile.d/home-tools.sh

FROM tools AS agent

# images/presets.json names the package and version of each agent.
ARG AGENT_PACKAGE=@anthropic-ai/claude-code
RUN npm install --global --no-audit --no-fund "${AGENT_PACKAGE}" && rm -rf /root/.npm

# Node 22 would warn at every start that it reads the proxy variables. node-gyp would download headers.
ENV LANG=C.UTF-8 NODE_OPTIONS=--disable-warning=UNDICI-EHPA npm_config_nodedir=/usr/local \
    PATH=/home/claude/.local/bin:${PATH}
USER claude
WORKDIR /workspace
ENTRYPOINT []
CMD ["bash"]
