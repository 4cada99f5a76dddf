// A git server of one's own, and user names that are no secret.
import { expect, test } from 'vitest';
import { newStarter, starting, through } from '../start/support.js';
import { newApiUser, startApi, TOKEN } from '../support/api.js';
import { newUser } from '../support/cli.js';
import { withEngine } from '../support/sandbox.js';

const ADD = ['service', 'add', 'git', '--host'];
const SERVE = `require('http').createServer(async (request, response) => {
  const { length } = await require('stream/consumers').buffer(request);
  response.end([request.headers.host, request.url, length].join(' ') + '\\n');
}).listen(3000, () => console.log(process.pid));`;
const login = (name, password) => `Basic ${btoa(`${name}:${password}`)}`;
const servicesOf = async (user) =>
  JSON.parse((await user.cli(['service', 'list', '--json'])).stdout).services;

async function answering(user, args, name, token) {
  const terminal = user.terminal(args);
  await terminal.waitFor('Your user name at');
  terminal.type(`${name}\r`);
  await terminal.waitFor('token or password');
  terminal.type(`${token}\r`);
  return terminal.done;
}

test('a refused push works after the one command that it names, which lends the login to git alone', async () => {
  const api = await startApi();
  const user = starting(newApiUser(through(api)));
  const push = (branch) =>
    user.sh(`git push -q https://git.example.com/repo.git main:${branch}`, ['--egress=strict']);
  const [, hint] = /to run: agent-vault (.*)/.exec((await push('one')).stderr);
  expect(await user.cli(['allow', '--denied'])).toMatchObject({
    stdout: '',
    stderr: expect.stringContaining(hint),
  });

  const { status, screen } = await answering(user, hint.split(' '), 'me', TOKEN);
  expect([status, screen.includes(TOKEN)], screen).toEqual([0, false]);
  expect((await user.cli(['allow', '--denied'])).stderr).toContain('no host that is still closed');
  expect(await push('one')).toMatchObject({ status: 0, stderr: '' });
  await user.sh('curl -s https://git.example.com/api/v1/users/me/tokens');
  expect(api.seen.map(({ headers }) => headers.authorization)).toEqual([
    login('me', TOKEN),
    login('me', TOKEN),
    undefined,
  ]);
  expect((await user.cli(['list'])).stdout).toBe('git-example-com-token\n');

  // The same command mends a login that the server does not take.
  await answering(user, hint.split(' '), '', 'another-token');
  await push('two');
  expect(api.seen.at(-1).headers.authorization).toBe(login('me', 'another-token'));
  expect((await user.cli(['service', 'remove', 'git-example-com'])).status).toBe(0);
  expect(await servicesOf(user)).toEqual([]);
});

withEngine("a remote on the user's own machine", () => {
  test('takes a push after the command that start names, and servers in the sandbox stay in reach', async () => {
    const [api, user] = [await startApi(), newStarter()];
    user.git('remote', 'add', 'origin', `https://localhost:${api.port}/repo.git`);
    const push = 'git push -q origin main:local';
    const [, hint] = /run: agent-vault (.*)/.exec((await user.inside(push)).stderr);
    await answering(user, hint.split(' '), 'me', TOKEN);
    user.write('serve.cjs', SERVE);
    user.own();
    const calls = `curl -s localhost:3000/a?b; head -c 3000000 /dev/zero | curl -s -T - localhost:3000/up
      curl -sp localhost:3000/tunnel; node -e 'fetch("http://localhost:3000/fetch").then((r) => r.text()).then(console.log)'
      curl -s localhost:3001; curl -s localhost:14322`;
    const { stdout, stderr } = await user.inside(
      `${push}; node serve.cjs | { read -r pid; ${calls}; kill $pid; }`,
    );
    expect(api.seen.at(-1)?.headers.authorization, stderr).toBe(login('me', TOKEN));
    expect(stderr).not.toContain('cannot reach');
    expect(stdout.split('\n').filter(Boolean)).toEqual([
      'localhost:3000 /a?b 0',
      'localhost:3000 /up 3000000',
      'localhost:3000 /tunnel 0',
      'localhost:3000 /fetch 0',
      expect.stringContaining('none in the sandbox listens there'),
      expect.stringContaining('host_not_allowed'),
    ]);
  });
});

test("a server with another's letters, or without its TLS, does not get its token", async () => {
  const user = newUser();
  const hosts = ['https://git.example.com/me/a.git', 'git-example.com', 'http://git.example.com'];
  for (const host of hosts) await user.cli([...ADD, host, '--username', 'me']);
  const firsts = (await servicesOf(user)).filter(({ host }) => host.endsWith('/refs'));
  expect(firsts.map(({ host, keys }) => `${host} ${keys}`)).toEqual([
    'git.example.com/*/info/refs git-example-com-token',
    'git-example.com/*/info/refs git-example-com-2-token',
    'http://git.example.com/*/info/refs git-example-com-3-token',
  ]);
});

test('a basic service takes a fixed user name', async () => {
  const api = await startApi();
  const user = newApiUser(through(api));
  await user.set('pass', TOKEN);
  const flags = '--host api.example.com --auth-type basic --username me --password-key pass';
  await user.cli(['service', 'add', 'acme', ...flags.split(' ')]);
  await user.sh('curl -s https://api.example.com/');
  await user.cli(['service', 'add', '--host', 'api.example.com', '--username', 'you']);
  await user.sh('curl -s https://api.example.com/');
  expect(api.seen.map(({ headers }) => headers.authorization)).toEqual(
    ['me', 'you'].map((name) => login(name, TOKEN)),
  );
});

test.each([
  ['git', 'needs the whole name of your server'],
  ['git --host *.example.com --username me', 'needs the whole name'],
  ['git --host https://me:hunter2@git.example.com/a.git', 'no login in it'],
  ['git --host git.example.com', '--host git.example.com --username NAME'],
  ['git --host git.example.com --username me:hunter2', 'cannot hold a colon'],
  ['git --host git.example.com --username me --methods GET', '--methods does not go with'],
  ['a --host example.com --auth-type basic --username hunter2', 'needs --password-key'],
  ['a --host example.com --auth-type bearer --token-key a --username me', 'does not go with'],
])('service add %s is explained', async (words, said) => {
  const user = newUser();
  const { status, stderr } = await user.cli(['service', 'add', ...words.split(' ')]);
  expect([status > 0, stderr]).toEqual([true, expect.stringContaining(said)]);
  expect(stderr).not.toContain('hunter2');
  expect(await servicesOf(user)).toEqual([]);
});

test('allow speaks of --forward only if the proxy has not met a client for that port', async () => {
  const user = newApiUser();
  await user.sh('curl -s --noproxy "" http://localhost:4001/', ['--egress=strict']);
  expect((await user.cli(['allow', 'localhost:4001'])).stderr).toBe('');
  expect((await user.cli(['allow', 'localhost:4002'])).stderr).toContain('--forward 4002');
});

test('allow --denied does not name a key that has since been bound', async () => {
  const user = newApiUser({ MAIL_KEY: TOKEN });
  const flags = ['--egress=strict', '--secret', 'MAIL_KEY@a.example.com'];
  await user.sh('curl -s -H "X-Key: $MAIL_KEY" https://b.example.com/', flags);
  const offered = async () => (await user.cli(['allow', '--denied'])).stderr;
  const [, hint] = /project: agent-vault (bind .*)/.exec(await offered());
  await user.cli(hint.split(' '));
  expect(await offered()).toContain('no host that is still closed');
});
