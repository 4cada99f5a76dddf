# shellcheck shell=bash disable=SC2154 # A part of test/testbed, which has the variables.
# A user who is not root, and that user's rootless engine.

user=testbed
checkouts=$state/checkouts
rootless=$state/rootless

make_user() {
  # This gives it the subordinate IDs that a rootless engine needs, too.
  id $user >/dev/null 2>&1 || useradd --create-home --shell /bin/bash --groups docker $user
  chmod a+x "$state"
}

# Sets `as_user`, which runs a command on the sealed host, in the user's own copy of the checkout.
# The real one may be closed to the user, and the tests write in it.
prepare_user() {
  local top copy folder folders path=
  local become=(setpriv --reuid "$user" --regid "$user" --init-groups)
  command -v rsync >/dev/null || apt_install rsync
  make_user
  top=$(realpath "$(dirname "$0")/..")
  copy=$checkouts/$(cksum <<<"$top" | cut -d' ' -f1)
  install -d "$checkouts"
  rsync --archive --delete --copy-unsafe-links --chown $user:$user --exclude /.git \
    --exclude '/node_modules/.vite*' "$top/" "$copy"
  # With a closed folder in it, a missing program would pass for a forbidden one.
  IFS=: read -ra folders <<<"$PATH"
  for folder in "${folders[@]}"; do
    if "${become[@]}" test -x "$folder"; then path+=${path:+:}$folder; fi
  done
  as_user=("${on_host[@]}" "${become[@]}" env --chdir "$copy" -u TMPDIR -u DOCKER_CONFIG
    -u XDG_CACHE_HOME -u XDG_CONFIG_HOME -u XDG_DATA_HOME -u XDG_RUNTIME_DIR
    "HOME=$(getent passwd $user | cut -d: -f6)" "USER=$user" "LOGNAME=$user" "PATH=$path")
  # Else a later Node on the PATH would go untested, with no word.
  if ! "${become[@]}" test -x "$(command -v node)"; then
    echo "testbed: $(command -v node) is closed to other users: put one that is not first on the PATH" >&2
    return 1
  fi
}

# Its network namespace has no uplink, so what it publishes cannot be reached either.
start_rootless() {
  local socket=unix://$rootless/docker.sock images image missing=()
  if [[ $suite ]]; then
    echo "testbed: rootless takes no TESTBED_SUITE: with no uplink, Docker 26.1 panics when asked its version" >&2
    return 1
  fi
  if ! state=$rootless running dockerd; then
    command -v rootlesskit newuidmap | wc -l | grep -qx 2 || apt_install rootlesskit uidmap
    rm -rf "$rootless/run" "$rootless/dockerd.pid"
    install -d -o $user -g $user "$rootless" "$rootless/run"
    # shellcheck disable=SC2016 # The inner shell expands these.
    setsid "${as_user[@]}" env --chdir / "XDG_RUNTIME_DIR=$rootless/run" \
      rootlesskit --state-dir "$rootless/run/kit" --net=host --copy-up=/etc --copy-up=/run --propagation=rslave \
      unshare --net sh -c 'ip link set lo up; rm -f /run/docker /run/containerd /run/xtables.lock; exec "$@"' - \
      dockerd --host "$socket" --pidfile "$rootless/dockerd.pid" --data-root "$rootless/data" \
      </dev/null >"$rootless/dockerd.log" 2>&1 &
    DOCKER_HOST=$socket await_engine "$rootless/dockerd.log"
  fi
  # The gate's image is named by today's source.
  images=$("${as_user[@]}" sh -c 'node .config/build.js && node bin/agent-vault.js image build')
  for image in $base_image $images; do
    docker --host "$socket" image inspect "$image" >/dev/null 2>&1 || missing+=("$image")
  done
  if ((${#missing[@]})); then docker save "${missing[@]}" | docker --host "$socket" load --quiet >&2; fi
  as_user+=("DOCKER_HOST=$socket" "TESTBED_NEAR=$DOCKER_HOST")
}

stop_users() {
  state=$rootless stop dockerd
  rm -rf "$checkouts"
}
