// A carrier and a keeper in this process, with a folder for the copy. The test says when they look.
import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { Duplex } from 'node:stream';
import { onTestFinished, vi } from 'vitest';
import { Channel } from '../../firewall/copy/channel.ts';
import { Tree } from '../../firewall/copy/tree.ts';
import { serve } from '../../firewall/keeper/serve.ts';
import { maskerOf } from '../../src/plugins/placeholder/masker.ts';
import { Carrier } from '../../src/workspace/copy/carrier.ts';
import { Ledger } from '../../src/workspace/copy/ledger.ts';
import { gitFiles } from '../../src/workspace/git/settings.ts';
import { compileGlob, compilePrivate } from '../../src/workspace/globs.ts';
import { capture } from '../../src/workspace/review/capture.ts';
import { saveOutset } from '../../src/workspace/review/outset.ts';
import { newUser } from '../support/cli.js';
import { VAULTED, withGit } from '../workspace/support.js';

/** Each tree that would be watched, by its folder. No event reaches it but from a test. */
const trees = new Map();

function takeOverWatching() {
  if (vi.isMockFunction(Tree.prototype.watchWith)) return;
  const spy = vi.spyOn(Tree.prototype, 'watchWith').mockImplementation(function () {
    trees.set(this.root, this);
  });
  onTestFinished(() => (spy.mockRestore(), trees.clear()));
}

const USER_CONFIG = `[user]\nname = n\nemail = n@example.com\n[init]\ndefaultBranch = main\n[safe]\ndirectory = *\n`;

/** `tap` sees all that the host sends, and cuts the wire by giving true. */
export function wire(tap = () => false) {
  const ends = [0, 1].map(
    (side) =>
      new Duplex({
        read() {},
        write(chunk, _, done) {
          if (side === 0 && tap(chunk)) this.destroy();
          else ends[1 - side].push(chunk);
          setImmediate(done);
        },
        destroy: (error, done) => (ends[1 - side].destroy(), done(error)),
      }),
  );
  return ends.map((end) => new Channel(end));
}

/** What is in a folder, but for `.git`: a file's text, `-> target`, or null for a folder. */
export function contentsOf(root, folder = '') {
  const at = (path) => Buffer.concat([Buffer.from(`${root}/`), Buffer.from(path, 'latin1')]);
  const all = {};
  for (const name of fs.readdirSync(at(folder), 'latin1').filter((one) => one !== '.git')) {
    const path = join(folder, name);
    const stats = fs.lstatSync(at(path));
    if (stats.isDirectory()) Object.assign(all, { [path]: null }, contentsOf(root, path));
    else if (stats.isSymbolicLink()) all[path] = `-> ${fs.readlinkSync(at(path))}`;
    else if (stats.isFile())
      all[path] = (stats.mode & 0o100 ? '(x) ' : '') + fs.readFileSync(at(path), 'latin1');
  }
  return all;
}

function handsOn(root, env) {
  const path = (name) => join(root, name);
  return {
    path,
    has: (name) => fs.lstatSync(path(name), { throwIfNoEntry: false }) !== undefined,
    read: (name, encoding = 'utf8') => fs.readFileSync(path(name), encoding),
    write(name, content) {
      fs.mkdirSync(dirname(path(name)), { recursive: true });
      fs.writeFileSync(path(name), content);
    },
    sh: (script) =>
      execFileSync('bash', ['-ec', script], { cwd: root, env, encoding: 'utf8', stdio: 'pipe' }),
    contents: () => contentsOf(root),
    hint: (name) => (name ? trees.get(root)?.hint(name) : trees.get(root)?.hintEverything()),
  };
}

/** A user whose `begin()` makes a copy of the project, and gives the agent's hands on it. */
export function newProject(files = {}, user = withGit(newUser())) {
  fs.writeFileSync(
    join(user.home, '.gitconfig'),
    `${USER_CONFIG}[protocol "file"]\nallow = always\n`,
  );
  for (const [name, content] of Object.entries(files)) user.write(name, content);
  Object.assign(user, handsOn(user.project, user.env));
  user.begin = (options) => begin(user, options);
  return user;
}

/** The same, with the files in one commit. */
export function newRepository(files = { a: 'a\n' }) {
  const user = newProject(files);
  user.sh('git init -q; git add -A; git commit -qm first');
  return user;
}

async function begin(
  user,
  { secrets = { 'api-key': VAULTED }, project = user.project, tap, ...flags } = {},
) {
  takeOverWatching();
  const runId = flags.killed?.runId ?? randomBytes(6).toString('hex');
  const [home, ledgerFile] = ['home', 'ledger'].map((name) => join(user.home, `${name}-${runId}`));
  const root = flags.rested?.root ?? join(user.home, `copy-${runId}`);
  for (const folder of [root, home]) fs.mkdirSync(folder, { recursive: true });
  const lines = [];
  const setting = {
    runId,
    project,
    vaultDir: user.vaultDir,
    env: user.env,
    mask: (flags.mask ?? []).map((text) => compileGlob('--mask', text)),
    noMask: (flags.noMask ?? []).map((text) => compileGlob('--no-mask', text)),
    private: (flags.private ?? []).map(compilePrivate),
    secrets: () => new Map(Object.entries(secrets)),
    makeMasker: async (...known) => maskerOf(...known),
    notify: (line) => lines.push(line),
    tell: (line) => lines.push(line),
    revealed: flags.revealed,
    announce() {},
    root: '/workspace',
    attended: false,
    progress() {},
  };
  const [gitconfig] = await gitFiles(
    project,
    user.env,
    setting.makeMasker(setting.secrets()),
    'copy',
  );
  fs.writeFileSync(
    join(home, '.gitconfig'),
    `${gitconfig.content}[protocol "file"]\nallow = always\n`,
  );
  const sent = [];
  let channel, served;
  const connect = () => {
    const [near, far] = wire((chunk) => (sent.push(chunk), tap?.(chunk)));
    served = serve(far, root);
    return (channel = near);
  };
  const earlier = flags.killed ?? flags.rested;
  if (earlier) fs.writeFileSync(ledgerFile, earlier.ledger);
  let carrier = await Carrier.open(setting, new Ledger(ledgerFile));
  const kill = async () => {
    channel.close();
    await Promise.all([carrier.stop(), served]);
    carrier.parts.history.turns.release();
  };
  onTestFinished(kill);
  if (flags.killed) connect().close();
  else await carrier.fill(Promise.resolve(connect()), flags.rested?.rest);
  if (flags.review) await saveOutset(carrier.parts, home);
  const end = flags.review && ((keeper, parts) => capture(keeper, parts, home));

  const agent = {
    ...handsOn(root, { ...user.env, HOME: home }),
    runId,
    root,
    secrets,
    kill,
    notices: () => lines.join('\n'),
    /** All that has gone into the sandbox. */
    received: () => Buffer.concat(sent),
    /** One round, with only the hints that the test gave. */
    round: () => carrier.round(),
    async sync() {
      for (let [rounds, again] = [0, true]; rounds < 2 || (again && rounds < 10); rounds++) {
        for (const folder of [project, root]) trees.get(folder).hintEverything();
        again = await carrier.round();
      }
    },
    /** Does something as the agent, and has it carried. */
    async does(script) {
      const output = agent.sh(script);
      await agent.sync();
      return output;
    },
    /** Ends the run. After a `kill`, it recovers it as the next run would. `rested` is for the next `begin`. */
    async finish(lasting = false) {
      await carrier.stop();
      if (!channel.isOpen) {
        carrier = await Carrier.open(setting, new Ledger(ledgerFile));
        connect();
      }
      const conclusion = await carrier.conclude(channel, end);
      const rest = lasting && (await carrier.rest(() => {}));
      const rested = rest && { root, rest, ledger: carrier.parts.sides.ledger.compacted() };
      carrier.close();
      if (flags.review) carrier.parts.history.dropIfIdle();
      await kill();
      return { ...conclusion, rested, notices: agent.notices() };
    },
  };
  return agent;
}
