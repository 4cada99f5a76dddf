// What the user's settings come to, as the proxy's own rules decide. Nothing here uses a network.
import { execFileSync } from 'node:child_process';
import { readFileSync, symlinkSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { parse as parseToml } from 'smol-toml';
import { describe, expect, test } from 'vitest';
import { Rules } from '../../proxy/policy/decide.ts';
import { readRegistries } from '../../src/registries/registries.ts';
import { policyOf } from '../proxy/support.js';
import { newUser } from '../support/cli.js';
import { base64, basic, configure, newToken, npmDefault } from './support.js';

const [TOKEN, OTHER] = [newToken(), newToken()];
const [BEARER, BASIC] = [`Bearer ${TOKEN}`, basic('me', TOKEN)];
const [NONE, READ_ONLY] = ['no login', 'registry_is_read_only'];
const A = 'https://a.example.test';
const WITH_LOGIN = `https://me:${TOKEN}@a.example.test`;
const USUAL = 'https://usual.example.test/';

/** A user whose npm answers at once, and notes each question. */
function userWith(files = {}, env = {}) {
  const user = newUser(env);
  const npm = `#!/bin/sh\necho >> ${user.home}/asked
    [ $3 = registry ] && echo ${USUAL} || echo ${user.home}/machine/npmrc`;
  user.write('../bin/npm', npm, { mode: 0o755 });
  user.env.PATH = join(user.home, 'bin') + delimiter + user.env.PATH;
  configure(user, files);
  return user;
}

/** `sent` gives the Authorization that a request would get, or why it is refused. */
async function read(user, rules = {}) {
  const registries = await readRegistries(user.env, user.project, user.vaultDir);
  const { env, files, notices, services } = registries;
  const told = JSON.stringify([env, files, notices]);
  for (const secret of [TOKEN, OTHER, base64(TOKEN), base64(`me:${TOKEN}`)])
    expect(told).not.toContain(secret);
  const own = policyOf(rules);
  const policy = new Rules({ ...own, services: [...own.services, ...services] }, true);
  const sent = (request) => {
    const [, method = 'GET', origin, path] = /^(?:(\w+) )?(\w+:\/\/[^/]+)(.*)/.exec(request);
    const { protocol, hostname: host, port } = new URL(origin);
    const scheme = protocol.slice(0, -1);
    const target = { scheme, host, port: Number(port || { http: 80, https: 443 }[scheme]) };
    try {
      return policy.decide(target, method, path).service?.headers[0]?.[1] ?? NONE;
    } catch (error) {
      return error.reason;
    }
  };
  const file = (name) => files.find(({ path }) => path.endsWith(name))?.content;
  return { ...registries, sent, file };
}

function expectSent({ sent }, table) {
  const actual = Object.keys(table).map((request) => [request, sent(request)]);
  expect(Object.fromEntries(actual)).toEqual(table);
}

const NPMRC = `registry=${A}/npm/\n//a.example.test/npm/:_authToken=${TOKEN}\n`;

test('with no settings, the public registries can be read and not written', async () => {
  const user = newUser();
  const registries = await read(user);
  expect(registries.secrets.size).toBe(0);
  expectSent(registries, {
    [`${npmDefault()}left-pad`]: NONE,
    [`PUT ${npmDefault()}left-pad`]: READ_ONLY,
    'https://registry.yarnpkg.com/left-pad': NONE,
    'https://files.pythonhosted.org/packages/a.whl': NONE,
    'POST https://upload.pypi.org/legacy/': READ_ONLY,
    'https://sum.golang.org/latest': NONE,
    'https://storage.googleapis.com/proxy-golang-org-prod/a.zip': NONE,
    'https://storage.googleapis.com/anyones/a.zip': 'path_not_allowed',
    'https://static.crates.io/crates/a/1.0.0/download': NONE,
    'PUT https://crates.io/api/v1/crates/new': READ_ONLY,
    'https://index.rubygems.org/versions': NONE,
    'POST https://rubygems.org/api/v1/gems': READ_ONLY,
  });
});

test.each([
  ['a token', { '.npmrc': NPMRC }, {}, BEARER],
  ['a BOM and CRLF', { '.npmrc': `\uFEFF${NPMRC.replaceAll('\n', '\r\n')}` }, {}, BEARER],
  ['UTF-16', { '.npmrc': Buffer.from(`\uFEFF${NPMRC}`, 'utf16le') }, {}, BEARER],
  ["npm's global file", { 'machine/npmrc': NPMRC }, {}, BEARER],
  ['another file', { other: NPMRC }, { NPM_CONFIG_USERCONFIG: '~/other' }, BEARER],
  ['a variable', { '.npmrc': NPMRC.replace(TOKEN, '"${T}${U?}"') }, { T: TOKEN }, BEARER],
  ['variables alone', {}, { 'npm_config_//a.example.test/npm/:_authToken': TOKEN }, BEARER],
  ['_auth', { '.npmrc': `registry=${A}/npm\n_auth=${base64(`me:${TOKEN}`)}` }, {}, BASIC],
  [
    'a password',
    {
      '.npmrc': `//a.example.test/npm:username=me\n//a.example.test/npm:_password=${base64(TOKEN)}`,
    },
    {},
    BASIC,
  ],
  ["a scope's URL", { '.npmrc': `@corp:registry=${WITH_LOGIN}/npm` }, {}, BASIC],
  ["pnpm's auth.ini", { 'p/auth.ini': NPMRC }, { PNPM_CONFIG_HOME: '~/p' }, BEARER],
  [
    "pnpm's config.yaml",
    { 'p/config.yaml': `_auth: { "${A}/npm/": { "@": { authToken: ${TOKEN} } } }` },
    { PNPM_CONFIG_HOME: '~/p' },
    BEARER,
  ],
  ['.yarnrc', { '.yarnrc': `# made\nregistry "${WITH_LOGIN}/npm"` }, {}, BASIC],
  [
    '.yarnrc.yml',
    { '.yarnrc.yml': `npmRegistries: { "//a.example.test/npm": { npmAuthIdent: "me:\${T:-x}" } }` },
    { T: TOKEN },
    BASIC,
  ],
  [
    'pip.conf',
    {
      '.pip/pip.conf': `[install]\nextra_index_url:\n  https://b.example.test\n  ${WITH_LOGIN}/npm\n`,
    },
    {},
    BASIC,
  ],
  [
    '.netrc',
    {
      '.netrc': `machine a.example.test login me password ${TOKEN}\ndefault login x password ${OTHER}`,
    },
    { PIP_INDEX_URL: `${A}/npm` },
    BASIC,
  ],
  [
    "uv's variables",
    {},
    {
      UV_INDEX: `my-own=${A}/npm`,
      UV_INDEX_MY_OWN_USERNAME: 'me',
      UV_INDEX_MY_OWN_PASSWORD: TOKEN,
    },
    BASIC,
  ],
  ['GOPROXY', {}, { GOPROXY: `${WITH_LOGIN}/npm|direct` }, BASIC],
  [
    "cargo's variables",
    {},
    { CARGO_REGISTRIES_X_INDEX: `sparse+${A}/npm/`, CARGO_REGISTRIES_X_TOKEN: BEARER },
    BEARER,
  ],
  [
    "Bundler's variables",
    {},
    { BUNDLE_MIRROR__ALL: `${A}/npm`, BUNDLE_A__EXAMPLE__TEST: `me:${TOKEN}` },
    BASIC,
  ],
])('a login from %s is sent to its registry alone, and masked', async (_, files, env, header) => {
  const registries = await read(userWith(files, env));
  expect(registries.notices).toEqual([]);
  expect([...registries.secrets.values()]).toContain(TOKEN);
  expectSent(registries, {
    [`${A}/npm/lib`]: header,
    [`PUT ${A}/npm/lib`]: READ_ONLY,
    [`${A}/npm-other/lib`]: 'path_not_allowed',
    [`${A}/npm/../admin`]: 'path_not_allowed',
    [`${A}:8443/npm/lib`]: 'host_not_allowed',
    'http://a.example.test/npm/lib': 'host_not_allowed',
    'http://a.example.test:443/npm/lib': NONE,
    [`${USUAL}lib`]: NONE,
    'https://pypi.org/simple/lib/': NONE,
  });
});

test("a token for a whole host reads packages, and nothing about the user's account", async () => {
  const registries = await read(userWith({ '.npmrc': `//a.example.test/:_authToken=${TOKEN}` }));
  const each = (paths, outcome) => paths.map((path) => [A + path, outcome]);
  const packages = [
    '/@a%2fb',
    '/@a/b/-/@a/b-1.0.0.tgz',
    '/-/v1/search',
    '/-/npm/v1/keys',
    '/api/npm/all/auth',
    '/api/v4/groups/7/-/packages/npm/@a%2fb',
    '/api/v4/projects/a%2Fb/packages/npm/@a/b/-/@a/b-1.0.0.tgz',
  ];
  const accounts = [
    '/-/npm/v1/tokens',
    '//%2D/NPM/v1/./tokens;a.tgz',
    '/-/user/org.couchdb.user:me',
    '/-/org/a/user',
    '/api/v1/api_key.yaml',
    '/artifactory/api/npm/auth',
    '/api/npm/all/auth/corp',
    '/api/security/apiKey',
    '/api/v4/projects/7/variables',
    '/api/v4/projects/7/repository/files/packages%2Fa',
  ];
  expectSent(
    registries,
    Object.fromEntries([...each(packages, BEARER), ...each(accounts, READ_ONLY)]),
  );
});

test("tools that share a host each get their own login, and a scope's stays with that scope", async () => {
  const files = {
    '.npmrc': `//a.example.test/:_authToken=${OTHER}\n${USUAL.slice(6)}:_authToken=${OTHER}`,
    '.yarnrc.yml': `npmScopes: { corp: { npmRegistryServer: "${A}", npmAuthToken: ${TOKEN} } }`,
  };
  const env = { PIP_INDEX_URL: `${WITH_LOGIN}/py/simple`, GOPROXY: `${A}/go` };
  expectSent(await read(userWith(files, env)), {
    [`${A}/lib`]: `Bearer ${OTHER}`,
    [`${A}/@corp%2flib`]: BEARER,
    [`${A}/@corporate%2flib`]: `Bearer ${OTHER}`,
    [`${A}/files/lib.whl`]: BASIC,
    [`${A}/go/lib/@v/list`]: NONE,
    'https://registry.yarnpkg.com/@corp%2flib': `Bearer ${OTHER}`,
    'https://registry.yarnpkg.com/lib': NONE,
  });
});

describe("the user's own rules for the same host", () => {
  test.each([
    [{ allow: ['a.example.test'] }],
    [{ egress: 'open' }],
    [{ services: [{ host: 'a.example.test', auth: { type: 'passthrough' } }] }],
  ])('%j does not let the token write', async (rules) => {
    expectSent(await read(userWith({ '.npmrc': NPMRC }), rules), {
      [`${A}/npm/lib`]: BEARER,
      [`PUT ${A}/npm/lib`]: NONE,
      [`POST ${A}/npm/-/npm/v1/tokens`]: NONE,
      [`${A}/npm/-/npm/v1/tokens`]: NONE,
    });
  });

  test('a service still gives its secret to a registry that has no login', async () => {
    const services = [{ host: 'a.example.test', auth: { type: 'bearer', token: 'API_KEY' } }];
    const user = userWith({ '.npmrc': `registry=${A}/npm/` });
    expectSent(await read(user, { services, values: { 'api-key': TOKEN } }), {
      [`${A}/npm/lib`]: BEARER,
    });
  });
});

test('uv and Go are told of their mirrors in their own words', async () => {
  const toml = `[[index]]\nname = "own"\nurl = "${WITH_LOGIN}/simple"\ndefault = true\npublish-url = "${WITH_LOGIN}"
    [pip]\nextra-index-url = ["${A}/extra"]`;
  const env = { GOPROXY: 'a.example.test/go|file:///cache,off', GOPRIVATE: '*.corp' };
  const registries = await read(userWith({ '.config/uv/uv.toml': toml }, env));
  expect(parseToml(registries.file('/etc/uv/uv.toml'))).toEqual({
    index: [{ name: 'own', default: true, url: `${A}/simple` }],
    pip: { 'extra-index-url': [`${A}/extra`] },
  });
  expect(registries.env).toEqual({ GOPROXY: `${A}/go|off`, GOPRIVATE: '*.corp' });
  expectSent(registries, { [`${A}/simple/lib/`]: BASIC, [`${A}/extra/lib/`]: NONE });
});

test("Bundler's settings and its logins for git open no host", async () => {
  const env = {
    BUNDLE_GITHUB__COM: `me:${TOKEN}`,
    BUNDLE_PATH__SYSTEM: 'true',
    BUNDLE_GEM__TEST: 'rspec',
    BUNDLE_GEM__FURY__IO: TOKEN,
  };
  expectSent(await read(userWith({}, env)), {
    'https://gem.fury.io/me/info/lib': basic(TOKEN, ''),
    'https://gem.fury.io/me/settings': 'path_not_allowed',
    'https://github.com/me/lib.git/info/refs': 'host_not_allowed',
    'https://path.system/versions': 'host_not_allowed',
    'https://gem.test/versions': 'host_not_allowed',
  });
});

test('a port of localhost opens for a registry there, and not for a login left behind', async () => {
  const npmrc = `registry=http://localhost:4873\n//localhost:4873/:_authToken=${TOKEN}\n//localhost:5000/:_authToken=${OTHER}`;
  const registries = await read(userWith({ '.npmrc': npmrc }));
  expect(registries.localPorts).toEqual([4873]);
  expectSent(registries, {
    'http://localhost:4873/lib': BEARER,
    'http://host.docker.internal:4873/lib': BEARER,
    'http://localhost:5000/lib': 'host_not_allowed',
  });
});

test('a short password is not overwritten inside packages', async () => {
  const { services } = await read(
    userWith({}, { PIP_INDEX_URL: 'https://me:test@a.example.test' }),
  );
  expect([...new Set(services.flatMap(({ secrets }) => secrets))]).toEqual(['me:test']);
});

test.each([
  [{ '.cargo/config.toml': `token = "${TOKEN}` }, {}, 'config.toml are left out: it is not valid'],
  [{ '.yarnrc.yml': `npmAuthToken: [${TOKEN}` }, {}, 'it is not valid'],
  [{ '.pip/pip.conf': `index-url = ${WITH_LOGIN}` }, {}, 'it is not valid'],
  [{ '.npmrc': Buffer.of(1, 0, 0, 0, 2) }, {}, 'it is not text'],
  [{ '.npmrc/inner': '' }, {}, 'it is not a file'],
  [{ '.npmrc': NPMRC.replace(TOKEN, '${GONE}') }, {}, 'GONE is not set'],
  [{ '.npmrc': `registry=me:${TOKEN}@a.example.test` }, {}, 'not an http or https URL'],
  [{ '.npmrc': `registry=${A}/?token=${TOKEN}` }, {}, 'without a query'],
  [{ '.npmrc': `registry=https://me:1/${TOKEN}@a.example.test/` }, {}, 'not an http'],
  [{ '.npmrc': `registry=${A}/\${MY_TOKEN}/` }, { MY_TOKEN: TOKEN }, 'its path holds MY_TOKEN'],
  [{}, { GOPROXY: `${WITH_LOGIN}/${TOKEN}/` }, 'shows the secret'],
  [{ '.npmrc': '//a.example.test/:tokenHelper=/bin/helper' }, {}, 'tokenHelper is not used'],
])(
  'a setting that cannot be used gives a notice, and the rest works: %#',
  async (files, env, why) => {
    const registries = await read(userWith(files, env));
    expect(registries.notices).toEqual([expect.stringContaining(why)]);
    expectSent(registries, { [`${USUAL}lib`]: NONE });
  },
);

test('a pipe in place of a file does not hang the start', async () => {
  const user = userWith();
  execFileSync('mkfifo', [join(user.home, '.npmrc')]);
  expect((await read(user)).notices).toEqual([expect.stringContaining('not a file')]);
});

test('the project gets no say, by a variable, a link or a program', async () => {
  const user = userWith({ outside: NPMRC });
  const planted = user.write('.npmrc', NPMRC);
  user.write('bin/npm', `#!/bin/sh\necho ${A}/npm/`, { mode: 0o755 });
  symlinkSync(user.home, join(user.project, 'out'));
  const sentWith = async (env) =>
    (await read({ ...user, env: { ...user.env, ...env } })).sent(`${A}/npm/lib`);
  expect(await sentWith({ npm_config_userconfig: join(user.home, 'outside') })).toBe(BEARER);
  for (const env of [
    { npm_config_userconfig: planted },
    { npm_config_userconfig: join(user.project, 'out/outside') },
    { npm_config_registry: `${A}/npm/`, npm_execpath: 'yarn.js' },
    { PATH: join(user.project, 'bin') + delimiter + user.env.PATH },
  ])
    expect(await sentWith(env)).toBe('host_not_allowed');
  symlinkSync(planted, join(user.home, '.npmrc'));
  expect(await sentWith({})).toBe('host_not_allowed');
});

test('npm is asked once, its kept answer holds no secret, and a changed file counts at once', async () => {
  const user = userWith({ '.npmrc': NPMRC });
  const asked = () => readFileSync(join(user.home, 'asked'), 'utf8');
  await read(user);
  const before = asked();
  configure(user, { '.npmrc': NPMRC.replace(TOKEN, OTHER) });
  expectSent(await read(user), { [`${A}/npm/lib`]: `Bearer ${OTHER}` });
  expect(asked()).toBe(before);
  expect(readFileSync(join(user.vaultDir, 'npm-defaults.json'), 'utf8')).not.toContain(TOKEN);
  configure(user, { '.agent-vault/npm-defaults.json': '{' });
  expectSent(await read(user), { [`${USUAL}lib`]: NONE });
});

test('allow --registries admits the second hosts, and only one port of localhost', async () => {
  const user = userWith({ '.npmrc': NPMRC }, { GOPROXY: 'http://localhost' });
  const { stdout, stderr } = await user.cli(['allow', '--registries']);
  expect(stdout + stderr).not.toContain(TOKEN);
  const allowed = (await user.cli(['allow', '--list'])).stdout.split('\n');
  const seconds = ['files.pythonhosted.org', 'sum.golang.org', 'static.crates.io'];
  expect(allowed).toEqual(expect.arrayContaining(['a.example.test', 'localhost:80', ...seconds]));
  expect(allowed).not.toContain('upload.pypi.org');
});
