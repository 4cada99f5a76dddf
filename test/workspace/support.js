import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { maskerOf } from '../../src/plugins/placeholder/masker.ts';
import { compileGlob } from '../../src/workspace/globs.ts';
import { shield } from '../../src/workspace/mount/shield.ts';
import { generator } from '../placeholder/samples.js';
import { newUser } from '../support/cli.js';

const random = generator('shield');

/** A value that only the vault can tell from other text. */
export const VAULTED = ['plain', 'words', 'in', 'vault'].join('-');
/** One that the detector finds under a telling name, and nowhere else. */
export const PASSWORD = random.alnum(24);
/** A new one that it finds anywhere. */
export const newToken = () => ['ghp', random.alnum(36)].join('_');
export const newPrivateKey = () =>
  ['BEGIN', 'END']
    .map((word) => `-----${word} PRIVATE KEY-----\n`)
    .join(`${random.base64(48)}\n${random.base64(48)}\n`);

/** Gives a user `git`, `read` and `commit` in the project. */
export function withGit(user) {
  const settings = [
    'user.name=n',
    'user.email=n@example.com',
    'init.defaultBranch=main',
    'protocol.file.allow=always',
  ];
  writeFileSync(join(user.home, '.gitconfig'), '[safe]\n\tdirectory = *\n');
  user.path = (name) => join(user.project, name);
  user.read = (name, encoding = 'utf8') => readFileSync(user.path(name), encoding);
  user.git = (...args) =>
    execFileSync('git', [...settings.flatMap((setting) => ['-c', setting]), ...args], {
      cwd: user.project,
      env: user.env,
      encoding: 'utf8',
      stdio: 'pipe',
    });
  user.commit = (files, folder = '.') => {
    for (const [name, content] of Object.entries(files)) user.write(join(folder, name), content);
    user.git('init', '-q', folder);
    user.git('-C', folder, 'add', '-f', ...Object.keys(files));
    user.git('-C', folder, 'commit', '-qm', 'Add files');
  };
  return user;
}

/** A user whose `prepare()` shields the project as a run would, with no engine. */
export function newProject(files = {}) {
  const user = withGit(newUser());
  for (const [name, content] of Object.entries(files)) user.write(name, content);
  user.prepare = async ({
    mounts = [],
    secrets = { 'api-key': VAULTED },
    mask = [],
    noMask = [],
    ...options
  } = {}) => {
    const [lines, failures] = [[], []];
    const prepared = await shield({
      runId: randomBytes(6).toString('hex'),
      project: user.project,
      mounts: [{ source: user.project, target: '/workspace', readOnly: false }, ...mounts],
      agentDir: undefined,
      secrets: new Map(Object.entries(secrets)),
      masker: maskerOf(new Map(Object.entries(secrets))),
      vaultDir: user.vaultDir,
      owner: { uid: process.getuid(), gid: process.getgid() },
      onThisKernel: true,
      env: user.env,
      mask: mask.map((text) => compileGlob('--mask', text)),
      noMask: noMask.map((text) => compileGlob('--no-mask', text)),
      notify: (line) => lines.push(line),
      abort: (failure) => failures.push(failure),
      ...options,
    });
    let finished;
    const finish = () => (finished ??= prepared.finish()).then(() => lines.join('\n'));
    onTestFinished(finish);
    const nameOf = ({ target }) => target.replace('/workspace/', '');
    const isMask = ({ source }) => source.startsWith(user.vaultDir);
    const names = (test) => prepared.mounts.filter(test).map(nameOf).sort();
    const copyOf = (name) => prepared.mounts.find((mount) => nameOf(mount) === name).source;
    return {
      lines,
      unmatched: prepared.unmatched.map(({ text }) => text),
      failures,
      finish,
      copyOf,
      masked: names(isMask),
      readOnly: names(({ readOnly }) => readOnly),
      pinned: names((mount) => !isMask(mount) && !mount.readOnly),
      shown: (name) => readFileSync(copyOf(name), 'utf8'),
      edit: (name, change) =>
        writeFileSync(copyOf(name), change(readFileSync(copyOf(name), 'utf8'))),
    };
  };
  return user;
}

/** The path of every file in a folder, however deep. */
export const filesIn = (folder) =>
  readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name));

/** The kept version that a notice names. */
export const keptBy = (notices) => readFileSync(/placeholders, is (.*)/.exec(notices)[1], 'utf8');
