// Someone with the installed package, who is not root, and whose projects are on a disk that ignores case.
import { execFile, execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { expect, onTestFinished } from 'vitest';
import { configure } from '../registries/support.js';
import { scratch, start, startOnTerminal } from '../support/cli.js';
import { ignoreCaseAt } from '../support/disks.js';
import { engine, isRemote, wireTo } from '../support/sandbox.js';

const { INSTALLED_PACKAGE, TESTBED_OUTSIDE } = process.env;
/** A day names real hosts and mounts a disk, so it takes the test bed. */
export const canHaveDay = Boolean(engine && !isRemote && INSTALLED_PACKAGE && TESTBED_OUTSIDE);

/** `nobody`, since ssh runs only for a user in /etc/passwd. */
export const account = { uid: 65_534, gid: 65_534 };
/** A limit for a hang. On a busy machine, a compiler or a browser takes minutes. */
export const PATIENCE = { timeout: 240_000, interval: 100 };

/** Gives the developer what the test has made. */
export const giveAway = (...paths) =>
  execFileSync('chown', ['-hR', `${account.uid}:${account.gid}`, ...paths]);

/** The last command of ours that a text tells the user to run. */
export function hintIn(text) {
  const hint = [...text.matchAll(/agent-vault [a-z]+(?: [\w@:/.,=-]*[\w/])*/g)].at(-1);
  if (!hint) throw new Error(`No command to run in:\n${text}`);
  return hint[0];
}

export async function newDeveloper(extraEnv = {}) {
  const home = scratch();
  const [code, tmp] = ['code', 'tmp'].map((name) => join(home, name));
  for (const folder of [code, tmp]) fs.mkdirSync(folder);
  const env = {
    PATH: `${INSTALLED_PACKAGE}/global/bin:${dirname(process.execPath)}:${process.env.PATH}`,
    HOME: home,
    TMPDIR: tmp,
    LANG: 'C.UTF-8',
    TERM: 'xterm-256color',
    // This machine's own may name a mirror or a CA.
    npm_config_globalconfig: join(home, 'no-npmrc'),
    DOCKER_HOST: (await wireTo({ tmp })).url,
    ...extraEnv,
  };
  giveAway(home);
  ignoreCaseAt(code, account);
  const project = join(code, 'shop');
  fs.mkdirSync(project);
  const shell = (line, options) => [
    'bash',
    ['--norc', '-ec', line],
    { ...account, cwd: project, env, ...options },
  ];

  const me = {
    home,
    code,
    tmp,
    project,
    env,
    /** Starts a line in the developer's shell, with no terminal. */
    start: (line, options) => start(...shell(line, options)),
    terminal: (line, options) => startOnTerminal(...shell(line, options)),
    /** What a line printed. It must succeed. */
    async does(line, options) {
      const { status, stdout, stderr } = await me.start(line, options).done;
      if (status !== 0) throw new Error(`${line}\nended with ${status}:\n${stdout}${stderr}`);
      return stdout;
    },
    read: (name) => fs.readFileSync(join(project, name), 'utf8'),
    has: (name) => fs.existsSync(join(project, name)),
    write: (files) => configure({ home: project }, files),
    atHome(files) {
      configure({ home }, files);
      giveAway(...Object.keys(files).map((name) => join(home, name.split('/')[0])));
    },
    work: (flags, options) => work(me, flags, options),
  };
  me.atHome({
    '.gitconfig': '[user]\nname = n\nemail = n@example.com\n[init]\ndefaultBranch = main\n',
  });
  // A step that failed may have left its run on a terminal.
  const tidy = 'agent-vault stop || true; agent-vault state remove --all --yes';
  onTestFinished(() => promisify(execFile)(...shell(tidy)));
  return me;
}

/** `start bash`, in which the test plays the agent. */
async function work(me, flags = '', options = {}) {
  const { child, output, done } = me.start(`exec agent-vault start ${flags} bash`, {
    input: null,
    ...options,
  });
  const end = () => (child.stdin.end(), done);
  onTestFinished(end);
  let asked = 0;
  const agent = {
    end,
    notices: () => output().stderr,
    /** A line's status, and all that it printed. */
    async tries(line) {
      const [from, mark] = [output().stdout.length, `<done ${++asked}>`];
      child.stdin.write(`(set -e\n${line}\n) </dev/null 2>&1; echo "${mark}$?."\n`);
      const answer = () => output().stdout.slice(from).split(mark);
      const isOver = () => answer()[1]?.endsWith('.\n') || child.exitCode !== null;
      await expect.poll(isOver, { ...PATIENCE, message: line }).toBe(true);
      const [said, status] = answer();
      if (!status) throw new Error(`The run has ended:\n${(await done).stderr}`);
      return { said, status: parseInt(status) };
    },
    /** What a line printed. It must succeed. */
    async does(line) {
      const { said, status } = await agent.tries(line);
      if (status !== 0)
        throw new Error(`${line}\nended with ${status}:\n${said}${agent.notices()}`);
      return said;
    },
  };
  agent.id = (await agent.does('echo $AGENT_VAULT_RUN')).trim();
  return agent;
}
