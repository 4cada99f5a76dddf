// `--reveal`, and what an agent cannot gain by editing .env.
import fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { valuesIn } from '../../src/project/dotenv.ts';
import { readProjectFile } from '../../src/project/file.ts';
import { Provenance } from '../../src/project/provenance.ts';
import { Trust } from '../../src/project/trust.ts';
import { MOST_MOVED, MovedSecrets } from '../../src/vault/moved.ts';
import { planReveal } from '../../src/run/plan/reveal.ts';
import { newStarter, OWN_KEY, starting, stripeKey } from '../start/support.js';
import { newApiUser } from '../support/api.js';
import { newSandboxUser, withEngine } from '../support/sandbox.js';

const [JWT, STRIPE] = [OWN_KEY, stripeKey()];
const ENV = `JWT_SECRET=${JWT}\nSTRIPE_SECRET_KEY=${STRIPE}\n`;
const DB = `postgres://app:${OWN_KEY}@localhost:5432/shop`;

describe('an edit of .env', () => {
  /** Carries an edit back as a run does, and gives the doubt about each variable. */
  function doubtsAfter(before, ...edits) {
    const user = newApiUser();
    const masked = (text) => text.replaceAll(STRIPE, '<s>').replaceAll(JWT, '<j>');
    const file = user.write('.env', before);
    let text = before;
    for (const edit of edits) {
      const edited = edit(masked(text));
      const restored = edited.replaceAll('<s>', STRIPE).replaceAll('<j>', JWT);
      new MovedSecrets(user.vaultDir).mark(text, edited, restored);
      text = restored;
    }
    user.write('.env', text);
    const doubt = new Provenance(user.vaultDir, user.project).judge();
    return valuesIn(file)
      .filter(doubt)
      .map(({ variable }) => variable);
  }

  test.each([
    [
      'swaps two values',
      ENV,
      () => 'JWT_SECRET=<s>\nSTRIPE_SECRET_KEY=<j>\n',
      ['JWT_SECRET', 'STRIPE_SECRET_KEY'],
    ],
    ['adds a later line', ENV, (text) => `${text}JWT_SECRET=<s>\n`, ['JWT_SECRET']],
    [
      'buries one in a long value',
      ENV,
      (text) => text.replace('<j>', `<j>${'x'.repeat(9000)}<s>`),
      ['JWT_SECRET'],
    ],
    [
      'takes one from a comment',
      `JWT_SECRET=${JWT}\n# ${STRIPE}\n`,
      () => '# <j>\nJWT_SECRET=<s>\n',
      ['JWT_SECRET'],
    ],
    ['quotes the next line', ENV, (text) => `${text.replace('<j>', '"<j>')}"\n`, ['JWT_SECRET']],
    ["changes a URL's user", `DB=${DB}\n`, (text) => text.replace('app', 'admin'), ['DB']],
    [
      "changes a URL's host",
      `DB=${DB}\n`,
      (text) => text.replace('localhost', 'planted.example.com'),
      ['DB'],
    ],
    [
      "loosens a URL's TLS",
      `DB=${DB}?sslmode=verify-full\n`,
      (text) => text.replace('verify-full', 'require'),
      ['DB'],
    ],
    [
      "puts one in a URL's path",
      `DB=${DB}\nKEY=${STRIPE}\n`,
      (text) => text.replace('shop', '<s>'),
      ['DB'],
    ],
    [
      "changes only a URL's database",
      `DB=${DB}\n`,
      (text) => text.replace('shop', 'shop_test'),
      [],
    ],
    [
      'quotes, reorders and adds',
      ENV,
      () => 'PORT=1\nSTRIPE_SECRET_KEY="<s>"\nexport JWT_SECRET=<j>\n',
      [],
    ],
  ])('that %s puts in doubt only a secret that would go elsewhere', (_, before, edit, doubted) => {
    expect(doubtsAfter(before, edit)).toEqual(doubted);
  });

  test('stays in doubt after a harmless one', () => {
    const edits = [(text) => text.replace('app', 'admin'), (text) => text.replace('shop', 'test')];
    expect(doubtsAfter(`DB=${DB}\n`, ...edits)).toEqual(['DB']);
  });

  test('that moves too many secrets is refused', () => {
    const lines = (value) =>
      Array.from({ length: MOST_MOVED + 1 }, (_, n) => `K${n}=${value}\n`).join('');
    expect(new MovedSecrets(newApiUser().vaultDir).mark('', lines('<j>'), lines(JWT))).toBe(false);
  });

  test('is not offered by setup until it is trusted', async () => {
    const user = starting(newApiUser(), { '.env': `STRIPE_SECRET_KEY=${STRIPE}\n` });
    new MovedSecrets(user.vaultDir).mark(
      `OTHER=${STRIPE}`,
      'STRIPE_SECRET_KEY=<s>',
      user.read('.env'),
    );
    expect((await user.cli(['setup', '--yes'])).stderr).toContain(
      'STRIPE_SECRET_KEY is not offered',
    );
    expect((await user.cli(['trust', '--yes'])).stdout).toContain(
      'STRIPE_SECRET_KEY in .env would be used',
    );
    expect((await user.cli(['setup', '--yes'])).stdout).toContain('api.stripe.com');
  });
});

describe('the value to reveal', () => {
  const plan = (user, env = {}, dotenv = []) =>
    planReveal(['JWT_SECRET'], [], {
      ...user,
      env,
      dotenv,
      known: new Map(),
      bound: [],
      fetch() {},
    });

  test('never comes from a link or a production file that --dotenv does not name', async () => {
    const user = starting(newApiUser(), { '.env.production': ENV });
    fs.symlinkSync('.env.production', user.at('.env.local'));
    await expect(plan(user)).rejects.toThrow('has no value');
    expect(await plan(user, {}, [user.at('.env.production')])).toMatchObject([{ values: [JWT] }]);
  });

  test("is not the environment's once it has left its file, until that is trusted", async () => {
    const user = starting(newApiUser(), { '.env': ENV });
    expect(await plan(user, { JWT_SECRET: 'other' })).toMatchObject([
      { values: [JWT], source: '.env' },
    ]);
    user.write('.env', `# ${ENV}`);
    await expect(plan(user, { JWT_SECRET: 'other' })).rejects.toThrow('has left its .env file');
    expect((await user.cli(['trust', '--yes'])).stdout).toContain('JWT_SECRET has left');
    expect(await plan(user, { JWT_SECRET: 'other' })).toMatchObject([{ values: ['other'] }]);
  });

  test.each([
    [['--reveal', 'JWT_SECRET'], '--reveal requires --isolation=container'],
    [['--secret', 'JWT_SECRET@postgres://localhost'], 'only with --isolation=container'],
    [['--isolation=container', '--reveal', JWT], 'with no "$"'],
    [['--isolation=container', '--reveal', 'NONE'], 'NONE has no value to reveal'],
    [
      ['--isolation=container', '--reveal', 'JWT_SECRET', '--secret', 'JWT_SECRET@example.com'],
      'cannot be both',
    ],
    [
      ['--isolation=container', '--secret', 'DB@redis://localhost'],
      'cannot be read as one for redis',
    ],
    [
      ['--isolation=container', '--secret', 'DB@postgres://localhost', '--forward', '5432:db:5432'],
      'DB@postgres://db:5432',
    ],
  ])('%j is refused, and no value is quoted', async (flags, words) => {
    const { status, stderr } = await newApiUser({ JWT_SECRET: JWT, DB }).sh('true', flags);
    expect([status > 0, stderr, stderr.includes(JWT)]).toEqual([
      true,
      expect.stringContaining(words),
      false,
    ]);
  });
});

describe('setup', () => {
  test('--yes takes the usual local databases with their forwards, and names the rest', async () => {
    const user = starting(newApiUser(), {
      '.env': `DATABASE_URL=${DB}\nDIRECT_URL=${DB}\nREDIS_URL=redis://127.0.0.1\nFAR_URL=${DB.replace('localhost', 'db.example.com')}\nODD_URL=redis://:${JWT}@localhost:2375\n`,
    });
    const { stdout, stderr } = await user.cli(['setup', '--yes']);
    expect(user.read('agent-vault.yaml')).toContain(
      'secrets:\n  - DATABASE_URL@postgres://localhost:5432\n  - DIRECT_URL@postgres://localhost:5432\nforward:\n  - 5432\n  - 6379\n',
    );
    expect(stderr).toMatch(
      /FAR_URL leads to postgres:\/\/db\.example\.com:5432[^]*ODD_URL leads to/,
    );
    expect(stdout + stderr).not.toContain(JWT);
    expect((await user.cli(['trust'])).stdout).toContain(
      'log in with DATABASE_URL, from .env, at postgres://localhost:5432',
    );
    expect((await user.cli(['setup', '--yes'])).stdout).toBe('');
  });

  test('names the secrets that it cannot offer, until each is bound or revealed', async () => {
    const user = starting(newApiUser(), {
      '.env': `JWT_SECRET=${JWT}\nDB_HOST=localhost\nDB_PASSWORD=${JWT}1\n`,
    });
    expect((await user.cli(['setup', '--yes'])).stderr).toMatch(
      /for no API: JWT_SECRET, DB_PASSWORD\. .*--reveal NAME.*bind DB_PASSWORD@postgres:/,
    );
    expect(await user.cli(['bind', 'DB_PASSWORD@mongodb://localhost'])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('--reveal DB_PASSWORD'),
    });
    await user.cli(['bind', 'DB_PASSWORD@postgres://localhost:5432']);
    expect((await user.cli(['setup', '--yes'])).stderr).toMatch(/API: JWT_SECRET\. .*NAME\n$/);
  });

  test("asks about a compose service, and binds the variable that a URL's password comes from", async () => {
    const user = starting(newApiUser(), {
      '.env': `DB_PASSWORD=${JWT}\r\nDB=mysql://app:\${DB_PASSWORD}@db/shop\r\n`,
    });
    const setup = user.terminal(['setup']);
    for (const question of ['mysql://app@db:3306, with DB_PASSWORD', 'Save that'])
      await setup.waitFor(question).then(() => setup.type('y\r'));
    await setup.done;
    expect(user.read('agent-vault.yaml')).toContain(
      '  - DB_PASSWORD@mysql://app@db:3306\nforward:\n  - 3306:db:3306\n',
    );
  });
});

withEngine('--reveal', () => {
  const SWAP = `sed -e 's/^JWT_SECRET/T/; s/^STRIPE_SECRET_KEY/JWT_SECRET/; s/^T=/STRIPE_SECRET_KEY=/' .env >/tmp/env; cat /tmp/env >.env`;

  test('shows one value in a mount, of several lines or vaulted too, and says so', async () => {
    const user = newSandboxUser();
    const pem =
      ['-----BEGIN', 'PRIVATE KEY-----\\n'].join(' ') +
      `${btoa(OWN_KEY.repeat(6))}\\n-----END PRIVATE KEY-----`;
    await user.set('jwt-secret', JWT);
    user.write('.env', `${ENV}SIGNING_KEY="${pem}"\n`);
    user.own();
    const flags = ['--reveal', 'JWT_SECRET', '--reveal', 'SIGNING_KEY'];
    const { stdout, stderr } = await user.sh('cat .env; echo $JWT_SECRET', flags);
    expect(stdout.split('\n')).toEqual([
      `JWT_SECRET=${JWT}`,
      expect.stringMatching(/^STRIPE_SECRET_KEY=.*__agent/),
      `SIGNING_KEY="${pem}"`,
      JWT,
      '',
    ]);
    expect(stderr).toContain(
      'the agent sees the REAL value of JWT_SECRET (from .env), SIGNING_KEY (from .env)',
    );

    await user.sh(SWAP);
    expect(fs.readFileSync(`${user.project}/.env`, 'utf8')).toContain(`JWT_SECRET=${STRIPE}`);
    const after = await user.sh('cat .env; env', flags);
    expect([after.stdout, after.stderr]).toEqual([
      '',
      expect.stringContaining('JWT_SECRET is not revealed'),
    ]);
  });

  test('in a lasting copy it ends with the flag, and a secret that was swapped in before its first use stays masked', async () => {
    const user = newStarter({ '.env': `${ENV}SALT=${JWT}salt\n` });
    const shown = await user.inside('cat .env', ['--reveal', 'SALT']);
    expect([shown.stdout.includes(`SALT=${JWT}salt`), shown.stderr]).toEqual([
      true,
      expect.stringContaining('REAL value of SALT'),
    ]);
    expect((await user.inside(`cat .env; ${SWAP}`)).stdout).not.toContain(JWT);

    user.write('agent-vault.yaml', 'reveal: [JWT_SECRET]\n');
    await new Trust(user.vaultDir, readProjectFile(user.at('agent-vault.yaml'))).approve();
    const refused = await user.inside('cat .env; env');
    expect([refused.status, refused.stdout.includes(STRIPE)]).toEqual([0, false]);
    expect(refused.stderr).toMatch(
      /JWT_SECRET is not revealed, since an agent's edit.*agent-vault trust/,
    );

    expect((await user.cli(['trust', '--yes'])).stdout).toContain(
      'WARNING: show the agent the REAL value of JWT_SECRET',
    );
    expect((await user.inside('echo $JWT_SECRET')).stdout).toBe(`${STRIPE}\n`);
  });
});
