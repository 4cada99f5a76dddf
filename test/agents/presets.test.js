import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as v from 'valibot';
import { expect, test } from 'vitest';
import bundled from '../../images/presets.json' with { type: 'json' };
import { agentNames, findPreset } from '../../src/agents/presets.ts';
import { presetFields } from '../../src/agents/schema.ts';
import { encodeText } from '../../src/files/text.ts';
import { fields } from '../../src/files/yaml.ts';
import { inBothModes } from '../run/modes.js';
import { TOKEN } from '../support/api.js';
import { newUser, scratch } from '../support/cli.js';
import { deriveImage, newSandboxUser, withEngine } from '../support/sandbox.js';
import { fakeAgent } from './support.js';

const HELPER = `# A user's own agent
package: helper-cli@1.0.0
keys:
  - variable: HELPER_KEY
    hosts: [api.example.com]
`;

function writePreset(vaultDir, name, content) {
  mkdirSync(join(vaultDir, 'presets'), { recursive: true, mode: 0o700 });
  const path = join(vaultDir, 'presets', `${name}.yaml`);
  writeFileSync(path, content);
  return path;
}

test.each(Object.entries(bundled))('the bundled %s is valid, at an exact version', (_, preset) => {
  expect(v.safeParse(fields(presetFields), preset).issues).toBeUndefined();
  expect(preset.package).toMatch(/.@\d+\.\d+\.\d+$/);
});

test.each(Object.entries(bundled))(
  'the login of %s lasts with its state folder, and is no part of its setup',
  (_, { login, stateDir, setup }) => {
    const holdsLogin = (path) => `${login}/`.startsWith(`${path}/`);
    expect(holdsLogin(stateDir)).toBe(true);
    expect(setup.map((one) => one.path ?? one).filter(holdsLogin)).toEqual([]);
  },
);

inBothModes(({ setUp, sandboxed }) => {
  test("a user's preset gives its command a placeholder, and its host the key", async () => {
    const { user, api } = await setUp();
    writePreset(user.vaultDir, 'helper', HELPER);
    const command = fakeAgent(
      user,
      'helper',
      `echo $HELPER_KEY
      for host in api other; do curl -so /dev/null -H "X-Key: $HELPER_KEY" https://$host.example.com/; done`,
    );
    const image = sandboxed ? ['--image', await deriveImage((base) => `FROM ${base}`)] : [];
    const { status, stdout, stderr } = await user.cli(
      ['run', ...image, '--allow', 'other.example.com', '--', command],
      { env: { HELPER_KEY: TOKEN } },
    );
    const placeholder = '__agent-vault.helper-key__';
    expect({ status, stdout }, stderr).toEqual({ status: 0, stdout: `${placeholder}\n` });
    expect((await api.seen()).map(({ headers }) => [headers.host, headers['x-key']])).toEqual([
      ['api.example.com', TOKEN],
      ['other.example.com', placeholder],
    ]);
  });

  test("a user's file sends a bundled preset's key to another host", async () => {
    const { user, api } = await setUp();
    const keys = 'keys: [{ variable: ANTHROPIC_API_KEY, hosts: [api.example.com] }]';
    writePreset(user.vaultDir, 'claude', keys);
    const script = 'curl -so /dev/null -H "X-Key: $ANTHROPIC_API_KEY" https://api.example.com/';
    await user.cli(['run', '--', fakeAgent(user, 'claude', script)], {
      env: { ANTHROPIC_API_KEY: TOKEN },
    });
    expect(await api.seen()).toMatchObject([{ headers: { 'x-key': TOKEN } }]);
  });
});

withEngine('in a container', () => {
  test("a user's preset sets its variables, files and state folder up", async () => {
    const user = newSandboxUser();
    writePreset(
      user.vaultDir,
      'helper',
      `${HELPER}env: { HELPER_UPDATES: 'off' }
files:
  - { path: .helper/trust.json, content: { trusted: '{project}' } }
  - { path: /etc/helper.conf, content: "quiet\\n" }
  - { path: .helper/login, content: yes, needs: HELPER_KEY }`,
    );
    const image = await deriveImage(
      (base) => `FROM ${base}\nUSER root\nRUN ln -s /bin/sh /usr/local/bin/helper`,
    );
    const script =
      'echo $HELPER_UPDATES; cat /etc/helper.conf; cd ~/.helper; touch new; ls; cat trust.json';
    const { stdout, stderr } = await user.cli([
      'run',
      '--image',
      image,
      '--',
      'helper',
      '-c',
      script,
    ]);
    expect(stdout, stderr).toBe('off\nquiet\nnew\ntrust.json\n{\n  "trusted": "/workspace"\n}\n');
  });
});

test('a field of the user replaces that field of a bundled preset, and no other', () => {
  const vaultDir = scratch();
  writePreset(vaultDir, 'claude', 'package: "@anthropic-ai/claude-code@9.9.9"\nenv: { A: b }');
  expect(findPreset('claude', vaultDir)).toEqual({
    ...bundled.claude,
    name: 'claude',
    package: '@anthropic-ai/claude-code@9.9.9',
    env: { A: 'b' },
  });
});

test.each([
  ['with a BOM', { encoding: 'utf8', bom: true }, '\n'],
  ['with CRLF', { encoding: 'utf8', bom: false }, '\r\n'],
  ['in UTF-16LE', { encoding: 'utf16le', bom: true }, '\r\n'],
  ['in UTF-16BE', { encoding: 'utf16be', bom: true }, '\n'],
  ['in UTF-16 with no BOM', { encoding: 'utf16le', bom: false }, '\r\n'],
])('a preset that was saved %s works', async (_, format, lineEnd) => {
  const user = newUser({ HELPER_KEY: TOKEN });
  writePreset(user.vaultDir, 'helper', encodeText(HELPER.replaceAll('\n', lineEnd), format));
  const { stdout, stderr } = await user.cli([
    'run',
    '--',
    fakeAgent(user, 'helper', 'echo $HELPER_KEY'),
  ]);
  expect(stdout, stderr).toBe('__agent-vault.helper-key__\n');
});

test.each([
  ['a misspelt field', `${HELPER}loginHost: []`, 'line 6: loginHost is not a field here'],
  [
    'a URL for a host',
    HELPER.replace('.com', '.com/v1'),
    'line 5: keys[0].hosts[0] must be a host',
  ],
  [
    'a key with no host',
    HELPER.replace('api.example.com', ''),
    'line 5: keys[0].hosts needs a host',
  ],
  ['a number for text', `${HELPER}env:\n  QUIET: 1`, 'line 7: env.QUIET must be text'],
  ['a path with ~', `${HELPER}stateDir: ~/.helper`, 'line 6: stateDir must be a plain path'],
  ['a path that climbs', `${HELPER}setup:\n  - ../x`, 'line 7: setup[0] must be a plain path'],
  ['a URL for a package', 'package: https://example.com/x.tgz', 'line 1: package must be NAME@'],
  ['no package', 'keys: []', 'line 1: package is missing'],
  ['a tab', HELPER.replace('    hosts', '\thosts'), 'line 5: this has a tab'],
])('a preset with %s stops the run, and names the line', async (_, content, message) => {
  const user = newUser();
  const path = writePreset(user.vaultDir, 'helper', content);
  const { status, stdout, stderr } = await user.cli([
    'run',
    '--',
    fakeAgent(user, 'helper', 'echo ran'),
  ]);
  expect(stderr).toContain(`${path}, ${message}`);
  expect({ failed: status !== 0, stdout }).toEqual({ failed: true, stdout: '' });
});

test("a bad preset does not stop another command's run", async () => {
  const user = newUser();
  writePreset(user.vaultDir, 'helper', 'keys: 3');
  expect(await user.cli(['run', '--', 'echo', 'ran'])).toMatchObject({ stdout: 'ran\n' });
});

test("an unknown agent's error lists the bundled presets and the user's", async () => {
  const user = newUser();
  writePreset(user.vaultDir, 'helper', HELPER);
  const { stderr } = await user.cli(['image', 'build', '--agent', 'other']);
  expect(stderr).toContain('one of: claude, codex, gemini, opencode, pi, copilot, helper\n');
});

test('a file in the place of the presets folder leaves the bundled ones', () => {
  const vaultDir = scratch();
  writeFileSync(join(vaultDir, 'presets'), '');
  expect(agentNames(vaultDir)).toEqual(Object.keys(bundled));
});
