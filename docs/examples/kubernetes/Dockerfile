# The CLI, for job.yaml. The context is a folder with the file that `npm pack` makes.
# Any base with Node and git will do.
ARG BASE=node:22-bookworm
FROM ${BASE}

COPY agent-vault-*.tgz /tmp/
RUN npm install --global --ignore-scripts --no-audit --no-fund --no-update-notifier \
      /tmp/agent-vault-*.tgz \
 && rm -rf /tmp/agent-vault-*.tgz /root/.npm

USER 1000:1000
ENTRYPOINT ["agent-vault"]
