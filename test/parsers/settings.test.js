// The files and values in which users say what they want.
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Failure } from '../../src/errors.ts';
import { readDockerfile } from '../../src/image/build/dockerfile.ts';
import { readDevcontainer } from '../../src/image/project/devcontainer.ts';
import { formatForward } from '../../src/project/databases.ts';
import { parseProjectFile } from '../../src/project/file.ts';
import { readForward, readPublication } from '../../src/project/ports.ts';
import { parseAddress } from '../../src/registries/address.ts';
import { netrcLogin } from '../../src/registries/netrc.ts';
import { readRegistries } from '../../src/registries/registries.ts';
import { base64, basic } from '../registries/support.js';
import { newUser, scratch } from '../support/cli.js';
import { mutations } from '../support/fuzz.js';
import { check, textOf } from './support.js';

const TOKEN = ['made', 'up', 'Zx81kQp0', 'Lm3Vb7Ty'].join('-');
const A = 'https://a.example.test';
const WITH_LOGIN = `https://me:${TOKEN}@a.example.test`;

/** The sample with a few of its characters changed for those that mean something in such files. */
function slips(sample) {
  const edit = fc.tuple(
    fc.nat(sample.length),
    fc.nat(3),
    textOf([...'\n "\'[]{}:=,-#@/\\$*&!|0é\0'], 2),
  );
  const edited = (text, [at, removed, added]) =>
    text.slice(0, at) + added + text.slice(at + removed);
  return fc.oneof(
    {
      weight: 3,
      arbitrary: fc
        .array(edit, { maxLength: 3 })
        .map((edits) => Buffer.from(edits.reduce(edited, sample))),
    },
    { weight: 1, arbitrary: mutations(Buffer.from(sample)) },
  );
}

/** Whether it was read. Any error but one with a hint fails the test. */
function isRead(read) {
  try {
    return (read(), true);
  } catch (error) {
    if (error instanceof Failure && error.hint) return false;
    throw error;
  }
}

test.each([
  [
    '.npmrc',
    `registry=${A}/npm/\n@corp:registry=${WITH_LOGIN}/corp/\n//a.example.test/npm/:_authToken=${TOKEN}\n`,
  ],
  [
    '.yarnrc.yml',
    `npmScopes:\n  corp:\n    npmRegistryServer: ${A}/npm/\n    npmAuthToken: ${TOKEN}\n`,
  ],
  [
    '.config/pip/pip.conf',
    `[global]\nindex-url = ${WITH_LOGIN}/simple\nextra-index-url =\n  ${A}/more\n`,
  ],
  [
    '.config/uv/uv.toml',
    `[[index]]\nname = "corp"\nurl = "${WITH_LOGIN}/simple"\ndefault = true\n`,
  ],
  ['.cargo/config.toml', `[registries.corp]\nindex = "sparse+${A}/index/"\ntoken = "${TOKEN}"\n`],
  ['.config/go/env', `GOPROXY=${WITH_LOGIN}/go,direct\nGOPRIVATE=corp.example.test\n`],
  [
    '.bundle/config',
    `---\nBUNDLE_MIRROR__ALL: "${A}/gems"\nBUNDLE_A__EXAMPLE__TEST: "me:${TOKEN}"\n`,
  ],
])(
  'after a slip in %s, the sandbox is told no token, and the other registries work',
  async (name, sample) => {
    const user = newUser();
    user.write('../bin/npm', '#!/bin/sh\necho https://usual.example.test/', { mode: 0o755 });
    const env = { HOME: user.home, PATH: join(user.home, 'bin') };
    const read = (bytes) => (
      user.write(`../${name}`, bytes),
      readRegistries(env, user.project, user.vaultDir)
    );
    expect([...(await read(sample)).secrets.values()]).toContain(TOKEN);
    await check(
      fc.asyncProperty(slips(sample), async (bytes) => {
        const { env: inside, files, notices } = await read(bytes);
        const told = JSON.stringify([inside, files, notices]);
        expect(told).not.toContain('reading them failed');
        for (const secret of [TOKEN, TOKEN.toLowerCase(), base64(`me:${TOKEN}`)])
          expect(told).not.toContain(secret);
      }),
      250,
    );
  },
);

test("a registry's URL gives its login as it was written, and shows none of it", () => {
  const password = textOf([...'aZ9@:/?#%. é']).map((text) => `x${text}`);
  check(
    fc.property(password, fc.boolean(), (end, isEscaped) => {
      const address = parseAddress(
        `https://me:${TOKEN}${isEscaped ? encodeURIComponent(end) : end}@a.example.test/npm`,
      );
      if (isEscaped) expect(address.login.header).toBe(basic('me', TOKEN + end));
      expect(address?.inside ?? `${A}/npm`).toBe(`${A}/npm`);
    }),
  );
});

test('a .netrc gives each host its own password, as curl reads it', () => {
  const password = fc.oneof(
    fc.constantFrom('default', 'machine', 'macdef'),
    textOf([...'a#"\\ '], 6).map((text) => `x${text}`),
  );
  const written = (text) => (/[ "]/.test(text) ? `"${text.replace(/["\\]/g, '\\$&')}"` : text);
  const between = fc.constantFrom(
    '\n',
    '\n# machine h0 password no\n',
    '\nmacdef x\nmachine h0 password no\n\n',
  );
  check(
    fc.property(
      fc.array(password, { minLength: 1, maxLength: 3 }),
      between,
      fc.constantFrom(' ', '\n\t'),
      (passwords, gap, space) => {
        const entries = passwords.map((one, n) =>
          [`machine h${n}`, 'login me', `password ${written(one)}`].join(space),
        );
        const text = ['', ...entries, 'default login any password other'].join(gap);
        const settings = { env: {}, home: '/', read: (_, parse) => parse(text) };
        const headers = [...passwords, 'absent'].map(
          (_, n) => netrcLogin(settings, { host: `h${n}` })?.header,
        );
        expect(headers).toEqual([...passwords.map((one) => basic('me', one)), undefined]);
      },
    ),
  );
});

test('a project file with a slip is read, or refused with a hint', () => {
  const sample = `secrets:\n  - KEY@a.example.test\n  - DATABASE_URL@postgres://db:5432\nallow: [b.example.test]\nforward: [5432, "1:db:2"]\nmounts: ["../x:/x:ro"]\nsecrets-from: [.env]\nprivate: ["**/build"]\nenv: [A=b]\n`;
  const read = (bytes) => isRead(() => parseProjectFile('/nowhere/agent-vault.yaml', bytes));
  expect(read(Buffer.from(sample))).toBe(true);
  check(
    fc.property(slips(sample), (bytes) => void read(bytes)),
    800,
  );
});

test('a devcontainer.json with a slip is read, or refused with a hint', () => {
  const path = join(scratch(), 'devcontainer.json');
  fs.writeFileSync(join(dirname(path), 'Dockerfile'), 'FROM scratch\n');
  const sample =
    '{ // Ours.\n"build": { "dockerfile": "Dockerfile", "context": "..", "args": { "A": "${localEnv:B:c}" } }, }';
  const read = (bytes) => (fs.writeFileSync(path, bytes), isRead(() => readDevcontainer(path)));
  expect(read(sample)).toBe(true);
  check(fc.property(slips(sample), (bytes) => void read(bytes)));
});

test('any Dockerfile is read, and keeps its lines when ours are added', () => {
  const sample =
    '# syntax=x\nARG V=1\nFROM --platform=a one:${V:-2} AS b\nRUN <<E\nFROM no\nE\nFROM \\\n two\nCOPY --from=b ["a", "b"]\nRUN --mount=type=bind x\n';
  expect(readDockerfile(sample, {}).images).toEqual(['two']);
  check(
    fc.property(slips(sample).map(String), (text) => {
      const lines = readDockerfile(text, {}).withLines(['ARG OURS']).split('\n');
      expect(lines.filter((line) => line !== 'ARG OURS')).toEqual(text.split(/\r\n?|\n/));
    }),
  );
});

test('a forward is written back as it was read, and only real ports are taken', () => {
  const text = textOf(
    ['0', '80', '65535', ':', ':', 'db', 'localhost', '[::1]', '.', '-', ' ', '0x1'],
    6,
  );
  check(
    fc.property(text, (one) => {
      const forward = readForward(one);
      if (forward) expect(readForward(formatForward(forward))).toEqual(forward);
      const ports = [
        ...(forward ? [forward.port, forward.target.port] : []),
        ...Object.values(readPublication(one) ?? {}),
      ];
      expect(ports.filter((port) => !Number.isInteger(port) || port < 1 || port > 65_535)).toEqual(
        [],
      );
    }),
    3000,
  );
});
