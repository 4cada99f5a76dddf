#!/bin/sh
# Installs the Debian packages that it is given, from DEBIAN_MIRROR ("URL [SECURITY_URL]") if that
# has this release. The image's own list of sources stays as it is.
set -eu
export DEBIAN_FRONTEND=noninteractive

if ! command -v apt-get >/dev/null; then
  echo "agent-vault: this image has no apt-get, so it cannot take Debian packages" >&2
  exit 1
fi

list=/tmp/mirror.list
sources="-o Dir::Etc::SourceList=$list -o Dir::Etc::SourceParts=-"

# shellcheck disable=SC1091,SC2086 # The file is the image's, and these variables are lists of words.
use_mirror() {
  . /etc/os-release
  [ "${DEBIAN_MIRROR:-}" ] && [ "$ID" = debian ] || return 1
  set -- $DEBIAN_MIRROR
  entry="deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg]"
  echo "$entry $1 ${VERSION_CODENAME:-sid} main" >$list
  [ $# -lt 2 ] || echo "$entry $2 ${VERSION_CODENAME:-sid}-security main" >>$list
  apt-get $sources -o Acquire::Retries=0 -o APT::Update::Error-Mode=any update && return
  echo "agent-vault: WARNING: the Debian mirror $1 failed, so the image's own sources were tried"
  return 1
}

if ! use_mirror; then
  sources=
  # With no list at all, the fault would seem to be the packages' names.
  apt-get update || true
  if [ -z "$(find /var/lib/apt/lists -name '*_Packages*')" ]; then
    echo "agent-vault: no list of Debian's packages could be fetched" >&2
    exit 1
  fi
fi
# Unless told so, apt takes an unknown name with a dot or a plus in it for a pattern.
# shellcheck disable=SC2086
apt-get $sources -o APT::Cmd::Pattern-Only=true install -y --no-install-recommends "$@"
rm -rf $list /var/lib/apt/lists/* /var/cache/apt/archives/*.deb
