// Version 1 of what a person writes, and of what is kept for a project. It must open in every later release.
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { findPreset } from '../../src/agents/presets.ts';
import { announcedRuns } from '../../src/live/registry.ts';
import { parseProjectFile } from '../../src/project/file.ts';
import { Grants } from '../../src/project/grants.ts';
import { Provenance } from '../../src/project/provenance.ts';
import { allStates, useState } from '../../src/project/state.ts';
import { Trust } from '../../src/project/trust.ts';
import { parseServices } from '../../src/services/parse.ts';
import { MovedSecrets } from '../../src/vault/moved.ts';
import { ProjectRecord } from '../../src/vault/projects.ts';
import { ownName } from '../../src/workspace/owners.ts';
import { RememberedPaths } from '../../src/workspace/remembered.ts';
import { root, scratch } from '../support/cli.js';
import { VAULTED } from '../workspace/support.js';

const PROJECT = '/project';
const fixture = (name) => fs.readFileSync(join(root, 'test/fixtures', name), 'utf8');
const projectFile = (text = fixture('project-file-1.yaml')) =>
  parseProjectFile(`${PROJECT}/agent-vault.yaml`, Buffer.from(text));

function vaultWith(files) {
  const vault = scratch();
  for (const [name, text] of Object.entries(files)) {
    const path = join(vault, name.replace('RUN', ownName('aaaaaaaaaaaa')));
    fs.mkdirSync(dirname(path), { recursive: true });
    fs.writeFileSync(path, text);
  }
  return vault;
}

describe.each([
  ['project-file-1.yaml', (text) => projectFile(text).settings],
  ['preset-1.yaml', (text) => findPreset('own', vaultWith({ 'presets/own.yaml': text }))],
  ['services-kinds-1.yaml', (text) => parseServices(text, 'services.yaml')],
])('%s', (name, open) => {
  test('opens, with all that it says', () => {
    const { services, ...written } = parse(fixture(name));
    const opened = open(fixture(name));
    if (!opened.document) return expect(opened).toMatchObject(written);
    expect(opened.services).toMatchObject(services.map(({ name, auth }) => ({ name, auth })));
    expect(opened.services[0]).toMatchObject({
      substitutions: services[0].substitutions,
      keys: services[0].keys,
      keep: ['/uploads/*'],
      deny: [{ methods: ['POST'], path: '/v1/keys' }, { path: '/admin/*' }],
      rate: { count: 60, periodMs: 60_000 },
      budget: 500,
    });
  });

  test('is refused in a later version for that reason, whatever new fields it has', () => {
    const later = `novelty: 1\n${fixture(name).replace('version: 1', 'version: 2')}`;
    expect(() => open(later)).toThrow('line 2: version must be 1. For a later one, update');
  });
});

describe("a project's records", () => {
  const frozen = JSON.parse(fixture('project-records-1.json'));
  const later = Object.fromEntries(
    Object.entries(frozen).map(([name, text]) => [
      name,
      text.replace(/(?<=^|"version": ?)1(?=[,\n])/, '2'),
    ]),
  );
  const value = { file: `${PROJECT}/.env.local`, variable: 'OTHER_KEY', value: VAULTED };

  test.each([
    ['approval', (vault) => new Trust(vault, projectFile()).isApproved, true],
    [
      'grants',
      (vault) => new Grants(vault, PROJECT).read(),
      {
        allowed: [{ host: 'docs.example.com' }],
        secrets: [{ variable: 'API_KEY', files: ['.env'] }],
      },
    ],
    [
      'seen values',
      (vault) => new Provenance(vault, PROJECT).judge()(value),
      'it now holds what API_KEY held',
    ],
    ['state', (vault) => useState(vault, PROJECT), { id: '2871b93090283adf' }],
    ['offer', (vault) => new ProjectRecord(vault, PROJECT, 'offered').read(), { project: PROJECT }],
    [
      'moved secrets',
      (vault) => new MovedSecrets(vault).has({ variable: 'B', value: 'one-value' }),
      true,
    ],
    [
      'private folders',
      (vault) => [...new RememberedPaths(vault, 'private', PROJECT).paths],
      [`${PROJECT}/node_modules`, `${PROJECT}/.venv`],
    ],
  ])('its %s of version 1 can be read, and a later version is refused', async (_, read, held) => {
    const attempt = async (files) => ({ held: await read(vaultWith(files)) });
    expect(await attempt(frozen)).toMatchObject({ held });
    await expect(attempt(later)).rejects.toMatchObject({ code: 'VAULT_TOO_NEW' });
  });

  test('its state and its live run are listed, and a run of a later version is told of', () => {
    const vault = vaultWith(frozen);
    expect(allStates(vault)).toMatchObject([{ project: PROJECT }]);
    expect(announcedRuns(vault)).toMatchObject([{ id: 'aaaaaaaaaaaa', command: ['claude'] }]);
    const lines = [];
    expect(announcedRuns(vaultWith(later), (line) => lines.push(line))).toEqual([]);
    expect(lines).toEqual([expect.stringContaining('a later release')]);
  });
});
