// What git in the sandbox runs when a server wants a login and no helper has one. The proxy cannot
// tell, since it does not decrypt a host that is only allowed.
import { OWN_FOLDER } from '../../sandbox/layout.js';
import type { SandboxFile } from '../../sandbox/spec.js';

/** Git's question is "Username for 'URL': ". After the failure, it asks on the terminal as ever. */
export const ASKPASS: SandboxFile = {
  path: `${OWN_FOLDER}/git-askpass`,
  mode: 0o555,
  content: `#!/bin/sh
case $1 in
  *"'https://"*) scheme= ;;
  *"'http://"*) scheme=http:// ;;
  *) exit 1 ;;
esac
host=\${1#*://}; host=\${host%\\'*}; host=\${host##*@}; host=\${host%%/*}
echo "agent-vault: $host wants a login, and this run has none that it takes. Type no password here. Ask the user to run: agent-vault service add git --host $scheme$host" >&2
exit 1
`,
};
