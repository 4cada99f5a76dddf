# shellcheck shell=bash disable=SC2154,SC2034 # A part of test/testbed, which has the variables.
# A second engine, on the outside host and with a disk of its own. It stands for one in a VM too.
# It is ssh://engine, by the ssh config that `testbed remote` lays over the system's, and
# $TESTBED_TLS_HOST, with the certificates in $TESTBED_TLS_PATH. ssh://wire:PORT is for a test's own relay to it.

remote=$state/remote

# shellcheck disable=SC2016 # The inner shell expands these.
to_remote=(sh -c 'mount --bind "$0/ssh_config" /etc/ssh/ssh_config && exec "$@"' "$remote"
  env DOCKER_HOST=ssh://engine "TESTBED_REMOTE_SOCKET=$remote/docker.sock" "TESTBED_NEAR=$DOCKER_HOST"
  "TESTBED_TLS_HOST=tcp://$TESTBED_OUTSIDE:2376" "TESTBED_TLS_PATH=$remote/tls")

certify() {
  local name=$1
  shift
  openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 3650 -subj "/CN=$name" "$@"
} 2>/dev/null

make_remote_keys() {
  [[ -f $remote/ssh_config ]] && return
  mkdir -p "$remote/tls"
  local by_ca=(-CA "$remote/tls/ca.pem" -CAkey "$remote/ca.key" -addext basicConstraints=CA:FALSE)
  certify ca -keyout "$remote/ca.key" -out "$remote/tls/ca.pem"
  certify client "${by_ca[@]}" -keyout "$remote/tls/key.pem" -out "$remote/tls/cert.pem"
  certify engine "${by_ca[@]}" -keyout "$remote/server.key" -out "$remote/server.pem" \
    -addext "subjectAltName=IP:$TESTBED_OUTSIDE,IP:$TESTBED_OUTSIDE6,IP:127.0.0.1,IP:::1"
  for key in host_key user_key; do ssh-keygen -q -t ed25519 -N '' -f "$remote/$key" <<<y >/dev/null; done
  # Every user of the tests signs in with it, and ssh refuses an open key only to its owner.
  chown 65533 "$remote/user_key"
  chmod a+r "$remote/user_key" "$remote/tls/key.pem"
  echo "engine $(<"$remote/host_key.pub")" >"$remote/known_hosts"
  printf '%s\n' "ListenAddress $TESTBED_OUTSIDE:2222" "HostKey $remote/host_key" \
    "AuthorizedKeysFile $remote/user_key.pub" 'StrictModes no' 'UsePAM no' \
    'PasswordAuthentication no' "PidFile $remote/sshd.pid" >"$remote/sshd_config"
  printf '%s\n' 'Host wire' 'HostName 127.0.0.1' 'Host engine wire' "HostName $TESTBED_OUTSIDE" 'Port 2222' 'User root' \
    'HostKeyAlias engine' "IdentityFile $remote/user_key" \
    "UserKnownHostsFile $remote/known_hosts" >"$remote/ssh_config"
}

# Runs in namespaces of its own. It keeps the system and its own folder, and hides where people work.
remote_machine() {
  mount --bind "$remote/../resolv.conf" /etc/resolv.conf
  mount -t tmpfs tmpfs /run
  mkdir /run/own /run/sshd
  mount --bind "$remote" /run/own
  for folder in /home /root /tmp /var/tmp; do mount -t tmpfs tmpfs $folder; done
  mkdir -p "$remote"
  mount --bind /run/own "$remote"
  ln -s "$remote/docker.sock" /run/docker.sock
  /usr/sbin/sshd -f "$remote/sshd_config" -E "$remote/sshd.log"
  exec dockerd --host "unix://$remote/docker.sock" --host "tcp://[::]:2376" --tlsverify \
    --tlscacert "$remote/tls/ca.pem" --tlscert "$remote/server.pem" --tlskey "$remote/server.key" \
    --pidfile "$remote/dockerd.pid" --data-root "$remote/data" --bip 172.16.0.1/24
}

start_remote() {
  local there=(docker --host "unix://$remote/docker.sock") missing=() image
  if ! state=$remote running dockerd; then
    [[ -x /usr/sbin/sshd ]] || apt_install openssh-server openssl
    make_remote_keys
    stop_remote
    rm -f "$remote/dockerd.pid"
    remote=$remote setsid nsenter "--net=/run/netns/$outside_ns" unshare --mount --propagation slave \
      bash -euc "$(declare -f remote_machine); remote_machine" </dev/null >"$remote/dockerd.log" 2>&1 &
    DOCKER_HOST=unix://$remote/docker.sock await_engine "$remote/dockerd.log"
  fi
  for image in $base_image $(todays_images); do
    "${there[@]}" image inspect "$image" >/dev/null 2>&1 || missing+=("$image")
  done
  if ((${#missing[@]})); then docker save "${missing[@]}" | "${there[@]}" load --quiet >&2; fi
}

stop_remote() {
  state=$remote stop dockerd
  state=$remote stop sshd
}
