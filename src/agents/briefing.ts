import { posix } from 'node:path';
import { decodeText } from '../files/text.js';
import { HOME } from '../sandbox/layout.js';
import type { SandboxFile } from '../sandbox/spec.js';
import type { Preset } from './schema.js';

const BRIEFING = `# You are in an agent-vault sandbox

- Text like \`__agent-vault.NAME__\` or \`sk_test___agent_vault_NAME__\` is a placeholder for a secret that you cannot see. Use it as you would
  the secret: a proxy puts in the real value, on the hosts that it is bound to. In a file, leave it as it
  is; the user's own file has the real value. Never commit one, and never ask for a secret in the chat.
- All traffic goes through that proxy. An answer with \`"message": "agent-vault: …"\` is its refusal, and
  retrying or another route will not help. Tell the user what you need and why, and ask them to run the
  answer's \`command\` in another terminal. It takes effect at once. If they keep \`agent-vault watch\` open,
  they are asked there instead.
- A database connection that is closed at once was refused: ask for \`agent-vault allow HOST:PORT\`. Your
  localhost is not the user's, whose servers need a start with \`--forward PORT\`. To show them a server of yours,
  ask for \`agent-vault publish PORT\`.
- ssh signs in only to the hosts in /etc/ssh/ssh_config. For another, ask for a start with \`--ssh HOST\`. Never ask
  for a private key.
- A database's URL works with its placeholder once it is bound. If a login fails, ask for \`agent-vault setup\`. For a
  secret that the code itself must hold, such as a signing key, ask for a start with \`--reveal NAME\`.
- The user's \`node_modules\`, \`.venv\` and the like may not be here. If one is missing, install it: it is yours alone.
- \`curl http://agent-vault.internal/\` lists the hosts and placeholders that you have.
`;

/** Adds ours to the agent's instructions, after the user's own if they are in the same file. */
export function withBriefing({ instructions }: Preset, files: SandboxFile[]): SandboxFile[] {
  if (instructions === undefined) return files;
  const path = posix.resolve(HOME, instructions);
  const own = files.find((file) => file.path === path);
  const before = own && decodeText(Buffer.from(own.content))?.text.trimEnd();
  return [
    ...files.filter((file) => file !== own),
    { path, content: before ? `${before}\n\n${BRIEFING}` : BRIEFING },
  ];
}
