// Real package managers in the sandbox. Those that its image lacks are mounted from this machine:
// Debian's from /usr, and the others from the folder that REGISTRY_CLIENTS names.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { docker, engine, newSandboxUser } from '../support/sandbox.js';
import { crate, gem, goModule, npmPackage, wheel } from './packages.js';
import { base64, basic, configure, newToken, npmDefault, startRegistries } from './support.js';

const inTestBed = describe.skipIf(!engine || !process.env.TESTBED_OUTSIDE);
const { REGISTRY_CLIENTS } = process.env;
const output = (file, ...args) => spawnSync(file, args, { encoding: 'utf8' }).stdout?.trim() ?? '';
const hosts = (path) => path.replace(/^\/usr/, '/opt/usr');
/** Only what is needed, since a run searches each mount for its secrets. */
const mounts = (...paths) =>
  paths.flatMap((path) => ['--mount', `${realpathSync(path)}:${hosts(path)}:ro`]);

function run(user, script, flags = []) {
  user.own();
  const args = ['run', '--isolation=container', '--registries', ...flags];
  return user.cli([...args, '--', 'sh', '-ec', `exec 2>&1; ${script}`]);
}
const worked = (text) => ({ status: 0, stdout: expect.stringContaining(text) });

const [MIRROR, CORP] = ['https://mirror.example.test/npm/all/', 'https://corp.example.test/'];
const PROJECT = { name: 'app', version: '1.0.0', license: 'MIT' };
const dependencies = { plain: '1.0.0', '@corp/lib': '1.0.0' };
const LOAD = `node -e "require('plain'); require('@corp/lib')"`;
const LOADED = 'loaded plain\nloaded @corp/lib';

async function npmUser() {
  const [token, password] = [newToken(), newToken()];
  const user = newSandboxUser({ NPM_TOKEN: token });
  const mock = await startRegistries(
    user,
    {
      ...(await npmPackage(MIRROR, 'plain')),
      ...(await npmPackage(CORP, '@corp/lib')),
      [`${MIRROR}echo`]: { token },
    },
    { [MIRROR]: `Bearer ${token}`, [CORP]: basic('me', password) },
  );
  configure(user, {
    '.npmrc': `registry=${MIRROR}\n@corp:registry=${CORP}
//mirror.example.test/npm/:_authToken=\${NPM_TOKEN}
//corp.example.test/:_auth=${base64(`me:${password}`)}\n`,
  });
  user.write('package.json', JSON.stringify({ ...PROJECT, dependencies }));
  return { user, mock, token, password };
}

inTestBed('npm', () => {
  test('installs from a mirror and a scope, and audits, with tokens that it never holds', async () => {
    const { user, mock, token, password } = await npmUser();
    user.write('leaked.txt', `token ${token}\n`);
    const script = `npm install; ${LOAD}; npm audit; env; curl -s ${MIRROR}echo
      cat leaked.txt /etc/agent-vault/npmrc /.yarnrc.yml; test ! -w /etc/agent-vault/npmrc; cat`;
    user.own();
    const running = await user.begin(`set -e; ${script}`, ['--registries']);
    const inspected = await docker.listContainers({
      filters: { label: [`agent-vault.run=${running.id}`] },
    });
    const details = await Promise.all(inspected.map(({ Id }) => docker.getContainer(Id).inspect()));
    running.child.stdin.end();
    const result = await running.done;
    expect(result).toMatchObject(worked(LOADED));
    expect(result.stdout).toContain('token __agent-vault.registry-mirror-example-test__');
    expect(result.stdout).toContain(`{"token":"${'*'.repeat(token.length)}"}`);
    expect(mock.seen).toContainEqual({
      method: 'POST',
      url: `${MIRROR}-/npm/v1/security/advisories/bulk`,
      authorization: `Bearer ${token}`,
    });
    const shown = JSON.stringify([result.stdout, result.stderr, details, await user.log()]);
    for (const secret of [token, password, base64(`me:${password}`)])
      expect(shown).not.toContain(secret);
  });

  test('is told that publishing, tags and tokens are refused, and the registry hears of none', async () => {
    const { user, mock } = await npmUser();
    user.write('package.json', JSON.stringify({ ...PROJECT, name: 'plain', version: '2.0.0' }));
    const commands = [
      'publish',
      'unpublish plain@1.0.0 -f',
      'dist-tag add plain@1.0.0 next',
    ].concat(['deprecate plain old', 'token list', 'profile get', 'logout']);
    const each = commands.map(
      (words) => `npm ${words} 2>&1 | grep -m1 -o registry_is_read_only || echo ${words}`,
    );
    const { stdout } = await run(user, `npm view plain version; ${each.join('; ')}`);
    expect(stdout).toBe(`1.0.0\n${'registry_is_read_only\n'.repeat(commands.length)}`);
    expect(mock.seen.filter(({ method }) => method !== 'GET')).toEqual([]);
    expect(mock.seen.filter(({ url }) => /tokens|user/.test(url))).toEqual([]);
  });

  test('uses its own registry with a token, and cannot without --registries', async () => {
    const [user, token, usual] = [newSandboxUser(), newToken(), npmDefault()];
    const files = await npmPackage(usual, 'plain');
    await startRegistries(user, files, { [usual]: `Bearer ${token}` });
    configure(user, { '.npmrc': `${usual.replace('https:', '')}:_authToken=${token}` });
    const script = `npm install plain --registry ${usual}; node -e "require('plain')"`;
    expect((await user.sh(script)).stderr).toContain('host_not_allowed');
    expect(await run(user, script)).toMatchObject(worked('loaded plain'));
  });

  test("reaches a mirror on localhost, also by a project's .npmrc and lock file, and still has a localhost of its own", async () => {
    const [user, token] = [newSandboxUser(), newToken()];
    const mock = await startRegistries(user);
    const local = `http://localhost:${mock.plainPort}/`;
    Object.assign(mock.files, await npmPackage(local, 'plain'));
    mock.logins[local] = `Bearer ${token}`;
    const npmrc = `registry=${local}\n${local.slice(5)}:_authToken=${token}\n`;
    configure(user, { '.npmrc': npmrc });
    user.write('package.json', JSON.stringify(PROJECT));
    const own = `node -e "require('http').createServer((_, r) => r.end('its own server')).listen(3999)" &
      curl -s --retry 9 --retry-all-errors localhost:3999`;
    expect(await run(user, `npm install plain; ${own}`)).toMatchObject(worked('its own server'));
    user.write('.npmrc', npmrc);
    expect(await run(user, `npm ci; node -e "require('plain')"`)).toMatchObject(
      worked('loaded plain'),
    );
  });
});

inTestBed('pnpm and Yarn', () => {
  const clients = test.skipIf(!REGISTRY_CLIENTS);
  const flags = ['--mount', `${REGISTRY_CLIENTS}/node_modules:/opt/clients:ro`];
  const [classic, modern] = ['yarn', '@yarnpkg/cli-dist'].map(
    (name) => `node /opt/clients/${name}/bin/yarn.js`,
  );

  clients.each([
    ['pnpm', '/opt/clients/@pnpm/exe.*/pnpm'],
    ['pnpm 10', 'node /opt/clients/pnpm10/bin/pnpm.cjs'],
    ['Yarn 1', classic],
    ['modern Yarn', `YARN_NODE_LINKER=node-modules ${modern}`],
  ])("%s installs, though the project's .npmrc names the token's variable", async (_, client) => {
    const { user } = await npmUser();
    user.write('.npmrc', '//mirror.example.test/npm/all/:_authToken=${NPM_TOKEN}\n');
    expect(await run(user, `${client} install; ${LOAD}`, flags)).toMatchObject(worked(LOADED));
  });

  clients('modern Yarn follows its own settings, over plain HTTP too', async () => {
    const [user, token, plain] = [newSandboxUser(), newToken(), 'http://plain.example.test/'];
    await startRegistries(
      user,
      { ...(await npmPackage(plain, 'plain')), ...(await npmPackage(CORP, '@corp/lib')) },
      { [CORP]: `Bearer ${token}` },
    );
    configure(user, {
      '.yarnrc.yml': `npmRegistryServer: ${plain}
npmScopes: { corp: { npmRegistryServer: "${CORP}", npmAuthToken: ${token} } }`,
    });
    user.write('package.json', JSON.stringify({ ...PROJECT, dependencies }));
    const script = `YARN_NODE_LINKER=node-modules ${modern} install; ${LOAD}`;
    expect(await run(user, script, flags)).toMatchObject(worked(LOADED));
  });
});

const WHEELS = '/usr/share/python-wheels';
const pipWheel = existsSync(WHEELS) && readdirSync(WHEELS).find((name) => name.startsWith('pip-'));

inTestBed('pip', () => {
  const script = `python3 ${hosts(WHEELS)}/${pipWheel}/pip install --disable-pip-version-check -t /tmp/site greet
    PYTHONPATH=/tmp/site python3 -c 'import greet'`;
  const flags = pipWheel ? mounts(WHEELS) : [];
  const usual = () =>
    wheel('https://pypi.org/simple/', 'https://files.pythonhosted.org/p/', 'greet');

  test.skipIf(!pipWheel)('installs from PyPI, whose files are on a second host', async () => {
    const user = newSandboxUser();
    await startRegistries(user, usual());
    expect(await run(user, script, flags)).toMatchObject(worked('loaded greet'));
  });

  test.skipIf(!pipWheel)('is cured by allow --registries', async () => {
    const user = newSandboxUser();
    await startRegistries(user, usual());
    expect((await user.sh(script, flags)).stdout).not.toContain('loaded greet');
    await user.cli(['allow', '--registries']);
    expect(await user.sh(script, flags)).toMatchObject(worked('loaded greet'));
  });

  test.skipIf(!pipWheel).each(['https', 'http'])(
    'installs from an %s mirror with a password in its URL',
    async (scheme) => {
      const [user, password] = [newSandboxUser(), `${newToken()}/@`];
      const host = `${scheme}://py.example.test/`;
      const files = wheel(`${host}team/simple/`, `${host}files/`, 'greet');
      await startRegistries(user, files, { [host]: basic('me', password) });
      const url = `${scheme}://me:${encodeURIComponent(password)}@py.example.test/team/simple`;
      configure(user, { '.config/pip/pip.conf': `[global]\nindex-url = ${url}\n` });
      const result = await run(user, `${script}; cat /etc/pip.conf`, flags);
      expect(result).toMatchObject(worked('loaded greet'));
      expect(result.stdout).not.toContain(password.slice(0, -2));
    },
  );
});

inTestBed('uv', () => {
  const conda = `${REGISTRY_CLIENTS}/conda`;
  const withUv = test.skipIf(!existsSync(`${conda}/bin/uv`));
  const flags = ['--mount', `${conda}:/opt/conda:ro`];
  const load = `python3 -c 'import greet'`;
  const [install, add] = [
    `/opt/conda/bin/uv pip install --target /tmp/site greet; PYTHONPATH=/tmp/site ${load}`,
    `cd /tmp; /opt/conda/bin/uv init --bare app; cd app; /opt/conda/bin/uv add greet; .venv/bin/${load}; cat uv.lock pyproject.toml`,
  ];
  const HOST = 'py.example.test';
  const index = `https://${HOST}/team/simple`;
  const withLogin = (url, password) => url.replace('//', `//me:${password}@`);

  withUv('installs and locks from PyPI, and cannot without --registries', async () => {
    const user = newSandboxUser();
    const files = wheel('https://pypi.org/simple/', 'https://files.pythonhosted.org/p/', 'greet');
    await startRegistries(user, files);
    expect((await user.sh(install, flags)).stdout).not.toContain('loaded greet');
    expect(await run(user, `${install}; ${add}`, flags)).toMatchObject(worked('greet-1.0-py3'));
  });

  withUv.each([
    [
      'a named index in uv.toml, with its login in variables',
      (password) => ({
        files: {
          '.config/uv/uv.toml': `[[index]]\nname = "my-team"\nurl = "${index}"\ndefault = true\nauthenticate = "always"`,
        },
        env: { UV_INDEX_MY_TEAM_USERNAME: 'me', UV_INDEX_MY_TEAM_PASSWORD: password },
      }),
    ],
    [
      'an index in a variable, with its login in the URL',
      (password) => ({ env: { UV_DEFAULT_INDEX: `team=${withLogin(index, password)}` } }),
    ],
    [
      'index-url over plain HTTP, with its login in .netrc',
      (password) => ({
        files: {
          '.config/uv/uv.toml': `index-url = "${index.replace('https', 'http')}"`,
          '.netrc': `machine ${HOST} login me password ${password}`,
        },
      }),
    ],
    [
      'a page of links in uv.toml',
      (password) => ({
        files: { '.config/uv/uv.toml': `find-links = ["${withLogin(index, password)}/greet/"]` },
      }),
    ],
    [
      'a page of links in a variable',
      (password) => ({ env: { UV_FIND_LINKS: `/wheels,${withLogin(index, password)}/greet/` } }),
    ],
  ])('installs and locks from %s', async (_, settings) => {
    const password = newToken();
    const { files = {}, env } = settings(password);
    const user = newSandboxUser(env);
    const hosts = [`https://${HOST}/`, `http://${HOST}/`];
    await startRegistries(
      user,
      {
        ...Object.assign(...hosts.map((at) => wheel(`${at}team/simple/`, `${at}files/`, 'greet'))),
        'https://pypi.org/simple/other/': '',
      },
      Object.fromEntries(hosts.map((at) => [at, basic('me', password)])),
    );
    configure(user, files);
    const result = await run(user, `${install}; ${add}; env; cat /etc/uv/* || true`, flags);
    expect(result).toMatchObject(worked(`${HOST}/files/greet-1.0-py3`));
    expect(result.stdout).not.toContain(password);
  });
});

inTestBed('Go', () => {
  const goroot = output('/usr/bin/go', 'env', 'GOROOT');
  const flags = goroot ? mounts(`${goroot}/bin`) : [];
  const script = `cd /tmp; GOROOT=${hosts(goroot)} ${hosts(goroot)}/bin/go mod download -json example.test/greet@v1.0.0`;

  test.skipIf(!goroot)('downloads from its proxy and its bucket, and checks the sum', async () => {
    const user = newSandboxUser();
    const bucket = 'https://storage.googleapis.com/proxy-golang-org-prod/';
    const { key, files } = goModule('https://proxy.golang.org/', bucket, 'https://sum.golang.org/');
    const mock = await startRegistries(user, files);
    user.env.GOSUMDB = key;
    expect(await run(user, script, flags)).toMatchObject(worked('"Sum": "h1:'));
    expect(mock.seen.map(({ url }) => url)).toEqual(expect.arrayContaining(Object.keys(files)));
  });

  test.skipIf(!goroot)('downloads from a mirror with the login in .netrc', async () => {
    const [user, password, proxy] = [newSandboxUser(), newToken(), 'https://go.example.test/all/'];
    const { key, files } = goModule(proxy, proxy, 'https://sums.example.test/');
    await startRegistries(user, files, { [proxy]: basic('me', password) });
    configure(user, {
      '.config/go/env': `GOPROXY=${proxy},direct\nGOSUMDB=${key} https://sums.example.test\n`,
      '.netrc': `machine go.example.test\n  login me\n  password ${password}\n`,
    });
    expect(await run(user, script, flags)).toMatchObject(worked('"Sum": "h1:'));
  });
});

inTestBed('cargo', () => {
  const sysroot = output('rustc', '--print', 'sysroot');
  // Older ones send no token to an index.
  const usable = Number(/ 1\.(\d+)/.exec(output(join(sysroot, 'bin/cargo'), '-V'))?.[1]) >= 74;
  const flags = [
    '--mount',
    `${sysroot}/bin/cargo:/opt/cargo:ro`,
    '--env',
    'RUSTC=/workspace/rustc',
  ];
  const script = '/opt/cargo vendor --respect-source-config /tmp/vendor';
  const project = (user, more) => {
    // Vendoring only asks the compiler for its version.
    user.write('rustc', `#!/bin/sh\necho '${output('rustc', '-vV')}'`, { mode: 0o755 });
    user.write('src/lib.rs', '');
    user.write('Cargo.toml', `[package]\nname = "app"\n[dependencies]\ngreet = "1"\n${more}`);
  };

  test.skipIf(!usable)('fetches from crates.io and from a registry with a token', async () => {
    const [user, token, corp] = [newSandboxUser(), newToken(), 'https://rust.example.test/team/'];
    const config = { dl: `${corp}v1/crates`, api: corp, 'auth-required': true };
    const files = {
      ...(await crate(
        'https://index.crates.io/',
        { dl: 'https://static.crates.io/crates' },
        'greet',
      )),
      ...(await crate(`${corp}index/`, config, 'inner')),
    };
    await startRegistries(user, files, { [corp]: token });
    configure(user, {
      '.cargo/config.toml': `[registries.my-corp]\nindex = "sparse+${corp}index/"`,
      '.cargo/credentials.toml': `[registries.my-corp]\ntoken = "${token}"`,
    });
    project(user, 'inner = { version = "1", registry = "my-corp" }');
    const yank = '! /opt/cargo yank --registry my-corp inner@1.0.0';
    const result = await run(user, `${script}; ${yank}`, flags);
    expect(result).toMatchObject(worked('Downloaded inner'));
    expect(result.stdout).toMatch(/Downloaded greet[^]*may only read/);
  });

  test.skipIf(!usable)(
    'fetches from a mirror, and from the host that serves its crates',
    async () => {
      const [user, index] = [newSandboxUser(), 'https://rust.example.test/'];
      const config = { dl: 'https://crates.example.test/dl' };
      await startRegistries(user, await crate(index, config, 'greet'));
      configure(user, {
        '.cargo/config.toml': `[source.crates-io]\nreplace-with = "near"\n[source.near]\nregistry = "sparse+${index}"`,
        '.cargo/registry/index/rust.example.test-0123456789abcdef/config.json':
          JSON.stringify(config),
      });
      project(user, '');
      expect(await run(user, script, flags)).toMatchObject(worked('Downloaded greet'));
    },
  );
});

inTestBed('RubyGems', () => {
  const loadPath = output('/usr/bin/ruby', '-e', 'puts $:').split('\n').filter(existsSync);
  const loaded = output('/usr/bin/ruby', '-ryaml', '-e', 'puts File.read("/proc/self/maps")');
  const libraries = [...new Set(loaded.match(/\/\S+\/lib(ruby|yaml)-\S+/g))];
  const flags = loaded ? mounts('/usr/bin/ruby', ...loadPath.toSorted(), ...libraries) : [];
  const ruby = (code) =>
    `LD_PRELOAD=${libraries.map(hosts).join(':')} RUBYLIB=${loadPath.map(hosts).join(':')} GEM_HOME=/tmp/gems /opt/usr/bin/ruby ${code}`;
  const install = () =>
    ruby(`-rrubygems/gem_runner -e 'Gem::GemRunner.new.run(%w[install -N greet])'`);
  const bundle = () => ruby(`-rbundler -rbundler/cli -e 'Bundler::CLI.start(%w[install])'`);

  test.skipIf(!loaded)(
    'gem installs from rubygems.org, and from a source with a login',
    async () => {
      const [user, password, own] = [newSandboxUser(), newToken(), 'https://gems.example.test/a/'];
      const files = { ...gem('https://rubygems.org/', 'greet'), ...gem(own, 'greet') };
      const mock = await startRegistries(user, files, { [own]: basic('me', password) });
      expect(await run(user, install(), flags)).toMatchObject(worked('installed greet'));
      configure(user, { '.gemrc': `:sources:\n- ${own.replace('//', `//me:${password}@`)}\n` });
      expect(await run(user, install(), flags)).toMatchObject(worked('installed greet'));
      expect(mock.seen.at(-1).url).toBe(`${own}gems/greet-1.0.0.gem`);
    },
  );

  test.skipIf(!loaded)("Bundler installs from a mirror, and from a Gemfile's source", async () => {
    const [user, password] = [newSandboxUser(), newToken()];
    const [mirror, own] = ['https://near.example.test/', 'https://my-gems.example.test/team/'];
    const files = { ...gem(mirror, 'greet'), ...gem(own, 'inner') };
    await startRegistries(user, files, { [own]: basic('me', password) });
    configure(user, {
      '.bundle/config': `---\nBUNDLE_MIRROR__HTTPS://RUBYGEMS__ORG/: "${mirror}"
BUNDLE_MY___GEMS__EXAMPLE__TEST: "me:${password}"\n`,
    });
    user.write(
      'Gemfile',
      `source 'https://rubygems.org'\ngem 'greet'\ngem 'inner', source: '${own}'`,
    );
    expect(await run(user, bundle(), flags)).toMatchObject(worked('Bundle complete'));
  });
});
