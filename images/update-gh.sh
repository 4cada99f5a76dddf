#!/bin/sh
# Replaces Debian's gh, whose `issue view` and `pr view` GitHub rejects, with the one in the apt repository
# at $1. The keyring comes from there too, so only its key with the fingerprint $2 counts.
set -eu
repository=$1 key=$2
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
chmod 755 "$work"
mkdir -p "$work/lists/partial"

apt() {
  apt-get -o Dir::Etc::SourceList="$work/gh.list" -o Dir::Etc::SourceParts=- -o Acquire::Retries=0 \
    -o Dir::State::Lists="$work/lists" -o Dir::Cache::Archives="$work/lists" \
    -o APT::Update::Error-Mode=any "$@"
}

keep() {
  echo "agent-vault: WARNING: the image keeps Debian's gh, whose \`issue view\` and \`pr view\` GitHub rejects: $1"
  exit 0
}

[ "$repository" != none ] || keep 'AGENT_VAULT_GH_REPOSITORY is none'
curl -fsSL --connect-timeout 10 --max-time 60 -o "$work/keys.gpg" "$repository/githubcli-archive-keyring.gpg" ||
  keep "the build cannot reach $repository"
echo "deb [signed-by=$work/keys.gpg,$key] $repository stable main" >"$work/gh.list"
apt update || keep "$repository has no list that GitHub's key has signed"
apt install -y --no-install-recommends gh || keep "its gh could not be installed"
