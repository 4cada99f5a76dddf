#!/bin/sh
# Installs the npm package $1 under /opt/agent-vault, whose bin/$2 then needs nothing of an image's but its C library.
set -eu
home=/opt/agent-vault
npm install --global --no-audit --no-fund --prefix $home/npm "$1"
if [ ! -e "$home/npm/bin/$2" ]; then
  echo "agent-vault: $1 has no program named $2" >&2
  exit 1
fi
program=$(readlink -f "$home/npm/bin/$2")
mkdir $home/bin
ln -s "$program" "$home/bin/$2"
if head -c 200 "$program" | head -n 1 | grep -aq '^#!.*node'; then
  cp "$(command -v node)" $home/node
  # Node 22 would warn at every start that it reads the proxy variables.
  sed -i "1s|.*|#!$home/node --disable-warning=UNDICI-EHPA|" "$program"
fi
rm -rf /root/.npm
