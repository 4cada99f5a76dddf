// The release is built from its source and run as its users ran it. Today's build opens what it stored.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { gateRecipe } from '../../src/image/recipes.ts';
import { newApiUser, SECRET, startApi, TOKEN } from '../support/api.js';
import { newUser, start, startOnTerminal } from '../support/cli.js';
import {
  deriveImage,
  docker,
  engine,
  leftOf,
  newSandboxUser,
  withEngine,
} from '../support/sandbox.js';
import { newToken, VAULTED } from '../workspace/support.js';
import { checkOut, today } from './checkout.js';

const PHRASE = 'a made-up phrase 41';
let release;

beforeAll(() => {
  release = checkOut();
  execFileSync(process.execPath, ['.config/build.js'], { cwd: release });
});
afterAll(() => fs.rmSync(release, { recursive: true, force: true }));

const launch = (starter, user, args, options) =>
  starter(process.execPath, [join(release, 'bin/agent-vault.js'), ...args], {
    cwd: user.project,
    env: user.env,
    ...options,
  });

/** Runs the release, which must succeed, and gives its output. */
async function released(user, args, input) {
  const { status, stdout, stderr } = await launch(start, user, args, { input }).done;
  if (status !== 0) throw new Error(stderr);
  return stdout;
}

test("today's packages build the release as its own did", () => {
  const packagesOf = (folder) =>
    JSON.parse(fs.readFileSync(join(folder, 'package-lock.json'), 'utf8')).packages;
  const now = packagesOf(today);
  const changed = Object.entries(packagesOf(release)).filter(
    ([path, { dev, version }]) => path && !dev && now[path]?.version !== version,
  );
  // After an update this is a list to accept, once it is known to change nothing that is stored.
  expect(changed.map(([path]) => path)).toEqual([]);
});

test('each of its commands, flags and exports is still there', async () => {
  const surfaceOf = async (folder) => {
    const manifests = fs
      .readdirSync(join(folder, 'dist'), { recursive: true })
      .filter((name) => name.endsWith('oclif.manifest.json'))
      .map((name) => JSON.parse(fs.readFileSync(join(folder, 'dist', name), 'utf8')));
    const words = manifests
      .flatMap(({ commands }) => Object.values(commands))
      .flatMap(({ id, flags }) => [
        id,
        ...Object.values(flags).flatMap(({ name, type, char, options }) =>
          [type, char ?? [], (options ?? ['anything']).map((one) => `=${one}`)]
            .flat()
            .map((word) => `${id} --${name} ${word}`),
        ),
      ]);
    for (const entry of ['src/index.js', 'src/plugins/envelope/index.js'])
      for (const name of Object.keys(await import(join(folder, 'dist', entry))))
        words.push(`${entry} ${name}`);
    return words;
  };
  const [old, now] = [await surfaceOf(release), await surfaceOf(today)];
  expect(old).toContain('run --isolation =container');
  const isKept = (word) => now.includes(word) || now.includes(word.replace(/=.*/, '=anything'));
  expect(old.filter((word) => !isKept(word))).toEqual([]);
});

test('its vault, services, allowed hosts and log open, work, and take more', async () => {
  const api = await startApi();
  const proxy = `http://127.0.0.1:${api.proxyPort}`;
  const user = newApiUser({ HTTPS_PROXY: proxy, HTTP_PROXY: proxy });
  const old = (line, input) => released(user, line.split(' '), input);
  const now = async (line) => (await user.cli(line.split(' '))).stdout;
  await old('set api-key --stdin --desc Live', SECRET);
  await old('set github-token --stdin', TOKEN);
  await old('service add github');
  await old('service add api --host api.example.com --auth-type bearer --token-key api-key');
  await old('allow docs.example.com');
  const script =
    'for h in api docs other; do curl -so /dev/null -w "%{http_code} " https://$h.example.com/; done';
  const run = ['run', '--egress=strict', '--', 'sh', '-c', script];
  const visit = async (runner) => [
    await runner(),
    api.seen.splice(0).map(({ headers }) => headers.authorization),
  ];
  const outcome = ['200 200 403 ', [`Bearer ${SECRET}`, undefined]];
  expect(await visit(() => released(user, run))).toEqual(outcome);

  user.write('app.conf', `a=${SECRET}\nb=${TOKEN}\n`);
  for (const line of ['list --json', 'service list --json', 'log --json'])
    expect(jsonIn(await now(line)), line).toMatchObject(jsonIn(await old(line)));
  for (const line of ['read app.conf', 'allow --list', 'log'])
    expect(await now(line), line).toBe(await old(line));

  expect(await visit(async () => (await user.cli(run)).stdout)).toEqual(outcome);
  expect((await user.log()).map(({ host }) => host.split('.')[0]).join()).toBe(
    'api,docs,other,api,docs,other',
  );
  await user.setByCli('later', VAULTED);
  expect(await old('list')).toBe(await now('list'));
});

/** One document, or one on each line. */
function jsonIn(text) {
  return text.includes('}\n{') ? text.trim().split('\n').map(JSON.parse) : JSON.parse(text);
}

test('its envelopes open, from its command and from its library', async () => {
  const user = newUser();
  const text = `API_KEY=${TOKEN}\n`;
  user.write('plain', text);
  const answered = async (terminal, ...prompts) => {
    for (const prompt of prompts) {
      await terminal.waitFor(prompt);
      terminal.type(`${PHRASE}\r`);
    }
    return terminal.done;
  };
  const line = '"$0" "$1" lock --strength quick --out command.json <plain';
  const bin = join(release, 'bin/agent-vault.js');
  const locking = startOnTerminal('sh', ['-c', line, process.execPath, bin], {
    cwd: user.project,
    env: user.env,
  });
  expect(await answered(locking, 'Phrase: ', '(confirm): ')).toMatchObject({ status: 0 });
  const { encryptVaultV2 } = await import(join(release, 'dist/src/index.js'));
  const cheapest = { opslimit: 1, memlimit: 8 * 2 ** 20 };
  const envelope = await encryptVaultV2({ plaintext: text, password: PHRASE, ...cheapest });
  user.write('library.json', JSON.stringify(envelope));

  for (const file of ['command.json', 'library.json']) {
    const { screen } = await answered(user.terminal(['unlock', file]), 'Phrase: ');
    expect(screen).toContain(text.trim());
  }
});

/** Its gate's program on today's packages, under the name that it looks for: a build would need a network. */
async function makeItsGate() {
  const recipes = await import(join(release, 'src/sandbox/images.ts'));
  const { tag: name, files } = recipes.gateRecipe();
  const image = await deriveImage(
    () => `FROM ${gateRecipe().tag}\nCOPY gate.cjs /gate.cjs`,
    [{ path: 'gate.cjs', content: files['gate.cjs'] }],
  );
  const [repo, tag] = name.split(':');
  await docker.getImage(image).tag({ repo, tag });
  onTestFinished(() => docker.getImage(name).remove());
}

withEngine('a run of the release that was killed', () => {
  test.each(['mount', 'copy'])('has its edits saved by a run on a %s', async (workspace) => {
    await makeItsGate();
    const user = newSandboxUser();
    const env = `KEY=${VAULTED}\nGITHUB_TOKEN=${newToken()}\nPORT=3000\n`;
    const path = user.write('.env', env);
    user.own();
    await released(user, ['set', 'api-key', '--stdin'], VAULTED);
    const script = `edited=$(sed s/3000/8080/ .env); echo "$edited" >.env; echo $AGENT_VAULT_RUN; cat`;
    const run = launch(start, user, ['run', '--image', engine.image, '--', 'sh', '-c', script], {
      input: null,
    });
    await expect
      .poll(run.output, { timeout: 90_000 })
      .toMatchObject({ stdout: expect.stringMatching(/\n/) });
    run.child.kill('SIGKILL');
    const id = (await run.done).stdout.trim();
    await expect.poll(async () => (await leftOf(id)).containers).toEqual([]);
    expect(fs.readFileSync(path, 'utf8')).toBe(env);

    const next = user.terminal(['run', `--workspace=${workspace}`, '--', 'cat', '.env']);
    await next.waitFor('Save its edits? [y/N]');
    next.type('y\r');
    expect(await next.done).toMatchObject({ status: 0, screen: expect.stringContaining('8080') });
    expect(fs.readFileSync(path, 'utf8')).toBe(env.replace('3000', '8080'));
  });
});
