// Git's signatures: with `--sign-commits` by the user's own key, and else by none.
import { join, resolve } from 'node:path';
import { fingerprint, isAmong, keyLine, readKeyLine } from '../../../proxy/ssh/keys.js';
import type { SshPolicy } from '../../../proxy/ssh/types.js';
import { Failure } from '../../errors.js';
import { OWN_FOLDER } from '../../sandbox/layout.js';
import type { SandboxFile } from '../../sandbox/spec.js';
import { digest, statsAt } from '../../files/disk.js';
import { type GitSetting, inHome, isOfRepository } from '../../workspace/git/settings.js';
import { remember } from '../../workspace/remembered.js';
import { readSshConfig } from './config.js';
import { addCommand, heldBy, noAgent, publicKeyAt } from './user-keys.js';

export type Signer = NonNullable<SshPolicy['signer']>;

const FLAG = '--sign-commits';
const [KEY_FILE, SIGNERS_FILE] = [`${OWN_FOLDER}/signing-key.pub`, `${OWN_FOLDER}/allowed-signers`];
const SWITCHES = ['commit.gpgsign', 'tag.gpgsign', 'tag.forcesignannotated'];

const valueOf = (settings: GitSetting[], wanted: string) =>
  settings.findLast(({ key }) => key === wanted)?.value;
const isOn = (settings: GitSetting[], key: string) =>
  !/^(?:false|no|off|0|)$/i.test(valueOf(settings, key) ?? '');

export async function planSigner(
  settings: GitSetting[],
  project: string,
  env: NodeJS.ProcessEnv,
): Promise<Signer> {
  const named = valueOf(settings, 'user.signingkey');
  const setKey = 'git config --global user.signingKey ~/.ssh/id_ed25519.pub';
  if (valueOf(settings, 'gpg.format') !== 'ssh' || !named)
    throw new Failure(
      'SSH_NO_SIGNING_KEY',
      `${FLAG} signs with an SSH key, and your git config names none`,
      `Name yours, as in: git config --global gpg.format ssh && ${setKey}`,
    );
  const literal = readKeyLine(named.replace(/^key::/, ''));
  const file = literal ? undefined : resolve(project, inHome(named, env));
  const key = literal ?? publicKeyAt(file ?? '');
  // The setting is not shown: some put the private key itself there.
  if (!key)
    throw new Failure(
      'SSH_NO_SIGNING_KEY',
      `${FLAG} finds no public key where git's user.signingKey points`,
      `Name the key's .pub file, as in: ${setKey}`,
    );
  // A password manager's ssh-agent is often named only under `Host *`.
  const anyHost = { user: undefined, name: 'host.invalid', port: undefined };
  const agents = [env.SSH_AUTH_SOCK, (await readSshConfig(anyHost, env)).agent];
  let failure: Error | undefined;
  for (const agent of new Set(agents)) {
    if (!agent) continue;
    const held = await heldBy(agent, FLAG).catch((error: unknown) => error as Error);
    if (Array.isArray(held) && isAmong(key, held)) return { key, agent };
    failure = Array.isArray(held)
      ? new Failure(
          'SSH_NO_KEY',
          `${FLAG} needs your signing key, ${fingerprint(key)}, and your ssh-agent does not hold it`,
          `Add it with: ${addCommand(agent, env, file)}`,
        )
      : (failure ?? held);
  }
  throw failure ?? noAgent(FLAG);
}

/** What git is told in the sandbox. */
export function signingConfig(settings: GitSetting[], signer: Signer | undefined) {
  if (!signer) return new Map(SWITCHES.map((key) => [key, 'false']));
  return new Map([
    ...SWITCHES.map((key) => [key, String(isOn(settings, key))] as const),
    ['commit.gpgsign', 'true'],
    ['gpg.format', 'ssh'],
    ['gpg.ssh.program', 'ssh-keygen'],
    ['gpg.ssh.allowedsignersfile', SIGNERS_FILE],
    ['user.signingkey', KEY_FILE],
  ]);
}

/** A mounted repository's own config goes before the sandbox's, and only a variable goes before that. */
export function overruling(settings: GitSetting[], config: Map<string, string>): string {
  const own = settings.filter(isOfRepository);
  return [...config]
    .filter(([key, value]) => (valueOf(own, key) ?? value) !== value)
    .map(([key, value]) => `'${key}=${value}'`)
    .join(' ');
}

/** With these, git can check its own signatures too. */
export const signingFiles = ({ key }: Signer): SandboxFile[] => [
  { path: KEY_FILE, content: `${keyLine(key)}\n`, mode: 0o444 },
  { path: SIGNERS_FILE, content: `* namespaces="git" ${keyLine(key)}\n`, mode: 0o444 },
];

/** Tells a user who signs, the first time in each project. */
export async function tellOfUnsigned(
  settings: GitSetting[],
  { vaultDir, project }: { vaultDir: string; project: string },
  notify: (line: string) => void,
): Promise<void> {
  if (!isOn(settings, 'commit.gpgsign') || !settings.some(isOfRepository)) return;
  const mark = join(vaultDir, 'told-unsigned', digest(project).slice(0, 32));
  if (statsAt(mark)) return;
  const cure =
    valueOf(settings, 'gpg.format') === 'ssh'
      ? `To sign them with your ssh-agent, add: ${FLAG}`
      : `${FLAG} can sign them, but only with an SSH key`;
  notify(`you sign your commits, but those made in the sandbox are unsigned. ${cure}`);
  await remember(vaultDir, mark, '').catch(() => undefined);
}
