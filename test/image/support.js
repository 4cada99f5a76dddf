// What a build fetches from, made anew for each test.
import { execFileSync } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import http from 'node:http';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { tgz } from '../registries/packages.js';
import { configure, newToken, startRegistries } from '../registries/support.js';
import { scratch } from '../support/cli.js';
import { docker, engine, newSandboxUser } from '../support/sandbox.js';

export const NPM = 'https://npm.example.test/';
export const unique = (word) => `${word}${randomBytes(4).toString('hex')}`;

/** A user behind a company's proxy and CA, with its npm mirror. What their builds make is removed. */
export async function newBuilder(files = {}, logins = {}) {
  const user = newSandboxUser({
    AGENT_VAULT_DEBIAN_MIRROR: 'none',
    AGENT_VAULT_GH_REPOSITORY: 'none',
  });
  [user.password, user.token] = [newToken(), newToken()];
  user.network = await startRegistries(user, files, { [NPM]: `Bearer ${user.token}`, ...logins });
  for (const name of ['HTTP_PROXY', 'HTTPS_PROXY'])
    user.env[name] = user.env[name].replace('//', `//someone:${user.password}@`);
  const npmrc = [`registry=${NPM}`, `//npm.example.test/:_authToken=${user.token}`];
  configure(user, { '.npmrc': [...npmrc, `cafile=${user.env.NODE_EXTRA_CA_CERTS}`].join('\n') });
  const [made, { start }] = [[], user];
  user.cli = async (args, options) => {
    const result = await start(args, options).done;
    made.unshift(...[...result.stderr.matchAll(/building (\S+)/g)].map(([, tag]) => tag).reverse());
    return result;
  };
  onTestFinished(async () => {
    for (const tag of made.filter((one) => !/\/(gate|tools)/.test(one)))
      await docker
        .getImage(tag)
        .remove()
        .catch(() => {});
  });
  return user;
}

/** Gives the user a preset for an agent that prints its version and its Node. The last version is the latest. */
export async function publishAgent(user, versions = ['1.0.0'], name = unique('agent')) {
  const entries = {};
  for (const version of versions) {
    const manifest = { name, version, bin: { [name]: 'main.js' } };
    const tarball = `${NPM}${name}/-/${name}-${version}.tgz`;
    user.network.files[tarball] = await tgz({
      'package/package.json': JSON.stringify(manifest),
      'package/main.js': `#!/usr/bin/env node\nconsole.log('${version}', process.execPath)`,
    });
    entries[version] = { ...manifest, dist: { tarball } };
  }
  user.network.files[NPM + name] = {
    name,
    'dist-tags': { latest: versions.at(-1) },
    versions: entries,
  };
  configure(user, { [`.agent-vault/presets/${name}.yaml`]: `package: ${name}@${versions[0]}\n` });
  return name;
}

export function newSigningKey() {
  const home = scratch();
  const gpg = (args, input) =>
    execFileSync('gpg', ['--homedir', home, '--batch', '--quiet', ...args], {
      input,
      stdio: 'pipe',
    });
  onTestFinished(() => execFileSync('gpgconf', ['--homedir', home, '--kill', 'all']));
  gpg(['--passphrase', '', '--quick-generate-key', 'Test', 'ed25519', 'sign', 'never']);
  return {
    fingerprint: /^fpr:+(\w+)/m.exec(gpg(['--with-colons', '--list-keys']))[1],
    keyring: gpg(['--export']),
    sign: (text) => gpg(['--digest-algo', 'SHA256', '--clearsign'], text),
  };
}

/** The files of an apt repository, by URL. Each package has a program of its name, which prints its version. */
export function aptRepository(url, suite, key, versions) {
  const sha256 = (data) => createHash('sha256').update(data).digest('hex');
  const arch = execFileSync('dpkg', ['--print-architecture'], { encoding: 'utf8' }).trim();
  const files = {};
  let list = '';
  for (const [name, version] of Object.entries(versions)) {
    const folder = join(scratch(), name);
    const control = `Package: ${name}\nVersion: ${version}\nArchitecture: all\nMaintainer: Test\nDescription: test\n`;
    for (const part of ['DEBIAN', 'usr/bin']) mkdirSync(join(folder, part), { recursive: true });
    writeFileSync(join(folder, 'DEBIAN/control'), control);
    writeFileSync(join(folder, 'usr/bin', name), `#!/bin/sh\necho ${version}\n`, { mode: 0o755 });
    execFileSync('dpkg-deb', ['--root-owner-group', '--build', folder]);
    const bytes = (files[`${url}/pool/${name}.deb`] = readFileSync(`${folder}.deb`));
    list += `${control}Filename: pool/${name}.deb\nSize: ${bytes.length}\nSHA256: ${sha256(bytes)}\n\n`;
  }
  const index = `main/binary-${arch}/Packages`;
  const release = `Suite: ${suite}\nDate: ${new Date(Date.now() - 60_000).toUTCString()}\nArchitectures: ${arch}\nComponents: main\nSHA256:\n ${sha256(list)} ${list.length} ${index}\n`;
  return {
    ...files,
    [`${url}/dists/${suite}/${index}`]: Buffer.from(list),
    [`${url}/dists/${suite}/InRelease`]: key.sign(release),
  };
}

/** Those of the values that stand in an image's layers, its settings or its history. */
export async function leaksOf(image, values) {
  const found = new Set();
  let tail = Buffer.alloc(0);
  for await (const chunk of await docker.getImage(image).get()) {
    const seen = Buffer.concat([tail, chunk]);
    for (const value of values) if (seen.includes(value)) found.add(value);
    tail = seen.subarray(-200);
  }
  return [...found];
}

/** A Dockerfile for a small image: some programs of the bundled one, with their libraries. */
export const smallImage =
  (programs = 'sh cat ls curl') =>
  (base) => `FROM ${base} AS full
  USER root
  RUN mkdir -p /out/tmp /out/bin && chmod 1777 /out/tmp && for name in ${programs}; do \\
        path=$(which $name); cp -L $path /out/bin; cp -L --parents $(ldd $path | grep -o '/[^ ]*') /out; done
  FROM scratch
  COPY --from=full /out /`;

/** The real engine, whose list of images has only these. Other tests run at the same time. */
export async function engineWith(user, names) {
  const server = http.createServer(({ method, url: path }, response) => {
    const upstream = http.request({ socketPath: engine.url.slice(7), method, path }).end();
    upstream.once('response', async (answer) => {
      response.writeHead(answer.statusCode, { 'Content-Type': 'application/json' });
      if (!path.includes('/images/json')) return answer.pipe(response);
      const shown = (await json(answer)).filter(({ RepoTags }) =>
        RepoTags?.some((tag) => names.includes(tag)),
      );
      response.end(JSON.stringify(shown));
    });
  });
  await once(server.listen(join(user.tmp, 'engine.sock')), 'listening');
  onTestFinished(() => void server.close());
  return { DOCKER_HOST: `unix://${server.address()}` };
}
