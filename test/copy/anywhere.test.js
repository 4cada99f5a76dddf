// Secrets in files of any name, in a copy.
import { buffer } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { maskerOf } from '../../src/plugins/placeholder/masker.ts';
import { maskedArchive } from '../../src/workspace/copy/in/masked-archive.ts';
import {
  harmless,
  manyFiles,
  newPassword,
  sample,
  secretFiles,
  starred,
  yaml,
} from '../workspace/anywhere.js';
import { newProject, newRepository } from './support.js';

const DATABASE = 'config/database.yml';
const readAll = (agent, files) =>
  Object.fromEntries(Object.keys(files).map((name) => [name, starred(agent.read(name))]));

test('a secret is masked under any name and in what repeats it, and output is left alone', async () => {
  const [{ files, shown, values }, others] = [secretFiles(), harmless()];
  const repeats = {
    'a.log': `${values[0]}\n`,
    'dist/b.js': `f('${values[0]}')`,
    'a.db': `\0\0\0${values[0]}`,
  };
  const agent = await newProject({ ...files, ...others, ...repeats }).begin({ secrets: {} });
  expect(readAll(agent, { ...files, ...others })).toEqual({ ...shown, ...others });
  expect(values.filter((value) => agent.received().includes(value))).toEqual([]);
});

test('committed samples stay with no word, beside a secret that git does not have', async () => {
  const committed = sample(newPassword());
  const user = newRepository({ ...manyFiles(), 'a.js': committed, 'b.js': committed, 'c.js': '' });
  user.write('b.js', committed + sample(newPassword()));
  user.write('c.js', sample(newPassword()));
  user.sh('git add c.js');
  const agent = await user.begin();
  const expected = { 'a.js': committed, 'b.js': committed + sample('*'), 'c.js': sample('*') };
  expect(readAll(agent, expected)).toEqual(expected);
  expect(agent.notices()).toMatch(/^masked b\.js, c\.js\.[^\n]*$/);
});

test(
  'a secret that is saved during the run is masked, and a sample that is pulled is not',
  { tags: 'heavy' },
  async () => {
    const [user, pulled, password] = [newRepository(), sample(newPassword()), newPassword()];
    const agent = await user.begin();
    user.write('pulled.js', pulled);
    user.sh('git add -A; git commit -qm pulled');
    user.write(DATABASE, yaml(password));
    await agent.sync();
    expect([agent.read('pulled.js'), agent.sh('git log -1 --format=%s')]).toEqual([
      pulled,
      'pulled\n',
    ]);
    user.sh('git add -A; git commit -qm secret; echo >>config/database.yml');
    await agent.sync();
    expect(starred(agent.read(DATABASE))).toBe(`${yaml('*')}\n`);
    expect(agent.sh('git log -1 --format=%s')).toBe('pulled\n');
  },
);

test.each([
  ['renames its key', `sed -i s/password/x/ ${DATABASE}`],
  ['pads it past the search', `yes '# more' | head -c 1100000 >>${DATABASE}`],
  ['moves it among the output', `mkdir dist; mv ${DATABASE} dist/a`],
  ['commits it', 'git add -A; git commit -qm mask'],
  ['allows and ignores it', `sed -i 's/$/ # agent-vault:allow/' ${DATABASE}; echo '*' >.gitignore`],
])(
  'a secret is kept, and masked in the next run, if the agent %s',
  { tags: 'heavy' },
  async (_, script) => {
    const [user, password] = [newRepository(), newPassword()];
    user.write(DATABASE, yaml(password));
    const first = await user.begin();
    await first.does(script);
    await first.finish();
    expect(user.read(DATABASE)).toContain(password);
    expect((await user.begin()).read(DATABASE)).toContain('password: __agent-vault.');
  },
);

test.each([
  ['kept', true],
  ['new', false],
])("the agent's own text stays in a %s copy, also after the user's edit", async (_, lasting) => {
  const user = newProject({ [DATABASE]: yaml(newPassword()) });
  const own = {
    'a.test.js': sample(newPassword()),
    '.env.test': `DB_PASSWORD=${newPassword()}\n`,
    'secrets/own': 'hunter2\n',
  };
  const added = yaml(newPassword());
  const first = await user.begin();
  for (const [name, text] of Object.entries(own)) first.write(name, text);
  first.write(DATABASE, first.read(DATABASE) + added);
  const { rested } = await first.finish(lasting);
  user.write('a.test.js', own['a.test.js'] + sample(newPassword()));
  const expected = {
    ...own,
    'a.test.js': own['a.test.js'] + sample('*'),
    [DATABASE]: yaml('*') + added,
  };
  expect(readAll(await user.begin({ rested }), expected)).toEqual(expected);
});

test(
  "a guess, or an edit of a file that it was shown, makes no secret the agent's",
  { tags: 'heavy' },
  async () => {
    const [guessed, planted, shown] = [newPassword(), newPassword(), newPassword()];
    const user = newProject({ [DATABASE]: yaml(guessed), 'shown.yml': yaml(shown) });
    const first = await user.begin({ noMask: ['shown.yml'] });
    first.write('later.yml', yaml(planted));
    first.write(DATABASE, first.read(DATABASE) + yaml(guessed));
    await first.does('echo "# a" >>shown.yml; cp shown.yml again.yml');
    await first.does('rm later.yml');
    await first.finish();
    user.write('later.yml', yaml(planted));
    const received = (await user.begin()).received();
    expect([guessed, planted, shown].filter((value) => received.includes(value))).toEqual([]);
  },
);

test('a file that has left git is masked in a kept copy', { tags: 'heavy' }, async () => {
  const user = newRepository({ a: '', [DATABASE]: yaml(newPassword()) });
  const { rested } = await (await user.begin()).finish(true);
  user.sh(`git rm -q --cached ${DATABASE}; git commit -q --amend -m clean`);
  expect(starred((await user.begin({ rested })).read(DATABASE))).toBe(yaml('*'));
});

test("an image's build gets no such secret either", async () => {
  const [{ files, values }, committed] = [secretFiles(), sample(newPassword())];
  const user = newRepository({ 'a.js': committed });
  for (const [name, text] of Object.entries(files)) user.write(name, text);
  const { project, vaultDir, env } = user;
  const makeMasker = async (...known) => maskerOf(...known);
  const archive = await maskedArchive(
    {
      project,
      vaultDir,
      env,
      root: '/workspace',
      mask: [],
      secrets: () => new Map(),
      makeMasker,
      notify() {},
    },
    { folder: '', ignores: () => false, hasExceptions: false },
    { path: 'Dockerfile', content: '' },
  );
  const bytes = await buffer(archive);
  expect([...values, committed].filter((text) => bytes.includes(text))).toEqual([committed]);
});
