// A working day under `start`. Each step works at once, or after the one command that the product names.
// The engine is an ordinary one. test/engines/quirks has a rootless one, and test/workspace/claude an agent that is root.
import fs from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { CLIENTS, withImage } from '../clients/support.js';
import { PASSWORD, postgresBin, startPostgres } from '../databases/servers.js';
import {
  aptRepository,
  engineWith,
  newSigningKey,
  publishAgent,
  unique,
} from '../image/support.js';
import { freePort } from '../network/support.js';
import { certificates } from '../support/api.js';
import { root } from '../support/cli.js';
import { deriveImage, docker } from '../support/sandbox.js';
import { composeUp, hasPostgresImage } from './compose.js';
import { account, giveAway, hintIn, newDeveloper, PATIENCE } from './developer.js';
import { connect, KEYS, PRIVATE_NPM } from './internet.js';
import * as programs from './programs.js';
import { setUpSsh } from './ssh.js';
import { day, part } from './steps.js';
import { agreeToAll, answer, chat, quit } from './terminal.js';

const DOCS = 'https://docs.example.test/';
const soon = (look) => expect.poll(look, PATIENCE);

day('a working day', () => {
  test.runIf(process.env.REQUIRE_ENGINE)(
    'leaves out no step for want of a client or an image',
    () => {
      expect([CLIENTS, withImage, hasPostgresImage].map(Boolean)).toEqual([true, true, true]);
    },
  );

  part('files and git, in one run', async (step) => {
    const me = await newDeveloper();
    const { newRepository } = await connect(me);
    const lib = newRepository('me/lib', { 'lib.js': 'lib\n' });
    const shop = newRepository('me/shop', {
      '.gitignore': 'node_modules\ndist\n',
      '.gitattributes': '*.bin filter=lfs -text\n',
      'package.json': '{"dependencies":{"plain":"1.0.0"}}',
    });
    shop.git('update-index', '--add', '--cacheinfo', `160000,${lib.git('rev-parse', 'HEAD')},lib`);
    shop.push(
      { '.gitmodules': '[submodule "lib"]\npath = lib\nurl = git@github.com:me/lib.git\n' },
      'lib',
    );
    await me.does(`git clone -q ${shop.url} .; git remote set-url origin git@github.com:me/shop.git
      git lfs install --skip-repo; git config --global core.excludesFile '~/ignored'; echo .env >~/ignored
      agent-vault service add github; printf ${KEYS.github} | agent-vault set github-token --stdin`);
    const secret = `STRIPE_SECRET_KEY=${KEYS.stripe}\n`;
    me.write({ '.env': `${secret}PORT=3000\n`, 'dist/app.js': `'${KEYS.stripe}'` });
    const agent = await me.work();
    const carried = (subject) => soon(() => me.does('git log -1 --format=%s')).toBe(`${subject}\n`);

    await step('the run is not root, and no spelling shows the key', async () => {
      expect(me.read('.ENV')).toContain(KEYS.stripe);
      expect(await agent.does('id -u')).toBe(`${account.uid}\n`);
      expect((await agent.tries('cat .env dist/app.js .ENV')).said).not.toContain(KEYS.stripe);
    });
    await step('save .env as vim does', async () => {
      await me.does('mv .env .env~; sed s/3000/3001/ .env~ >.env; rm .env~');
      await soon(async () => (await agent.tries('cat .env*')).said).toMatch(
        /^STRIPE\S+__\nPORT=3001\n$/,
      );
    });
    await step('sed -i, perl -pi and mv on .env, and rm -rf dist', async () => {
      await agent.does(`sed -i s/=3001/=3002/ .env; perl -pi -e s/=3002/=3003/ .env
        sed s/=3003/=3004/ .env >next; mv next .env; rm -rf dist`);
      await soon(() => [me.read('.env'), me.has('dist')]).toEqual([`${secret}PORT=3004\n`, false]);
    });
    await step('npm install on both sides', async () => {
      await me.does('npm install --no-package-lock; echo mac >node_modules/plain/built');
      await agent.does('npm install --no-package-lock; test ! -e node_modules/plain/built');
      await agent.does(
        'echo linux >node_modules/plain/built; git commit -q --allow-empty -m built',
      );
      await carried('built');
      expect(me.read('node_modules/plain/built')).toBe('mac\n');
    });
    await step('git push -u to a git@ remote, then git pull --rebase', async () => {
      await agent.does('git switch -qc topic; git push -qu origin topic');
      shop.git('fetch');
      shop.git('switch', 'topic');
      shop.push({ theirs: '' }, 'theirs');
      await agent.does('git commit -q --allow-empty -m mine; git pull -q --rebase; git push -q');
      await soon(() => me.does('git status -sb; git log -2 --format=%s')).toBe(
        '## topic...origin/topic\nmine\ntheirs\n',
      );
    });
    await step('git remote add, submodule update --init and worktree add', async () => {
      const said =
        await agent.does(`git remote add lib https://github.com/me/lib.git; git ls-remote lib >/dev/null
        git submodule -q update --init; cat lib/lib.js
        git worktree add -q ../fix; git -C ../fix commit -q --allow-empty -m fixed`);
      expect(said).toBe('lib\n');
      await soon(() => me.does('git log -1 --format=%s fix')).toBe('fixed\n');
    });
    await step("husky's install, then a commit", async () => {
      fs.cpSync(join(root, 'node_modules/husky'), join(me.project, 'dist/husky'), {
        recursive: true,
      });
      await soon(() => agent.does('node dist/husky/bin.js; ls .husky/_')).toContain('pre-commit');
      const commit = `echo 'echo the hook ran' >.husky/pre-commit; git commit -q --allow-empty -m hooked`;
      expect(await agent.does(commit)).toBe('the hook ran\n');
    });
    await step('git add -A, with .env in the global ignore file, and with LFS', async () => {
      await agent.does('echo data >big.bin; git add -A; git commit -qm all');
      await carried('all');
      expect(await me.does('git ls-files')).not.toContain('.env');
      expect(await me.does('git show HEAD:big.bin')).toContain('oid sha256:');
      expect(me.read('big.bin')).toBe('data\n');
    });
    await step('the end', async () => {
      const { status, stderr } = await agent.end();
      expect([status, me.read('.env')], stderr).toEqual([0, `${secret}PORT=3004\n`]);
      expect(await me.does(hintIn(/See: .*/.exec(stderr)[0]))).toContain('+PORT=3004');
    });
  });

  part('Claude Code, on a terminal', async (step) => {
    const me = await newDeveloper();
    const { heard } = await connect(me);
    me.write({ 'apps/web/notes.txt': 'NOTES-MARK', '../blog/post': '' });
    await me.does('git init -q; git add -A; git commit -qm first');
    const mcpServers = CLIENTS && {
      docs: { command: 'node', args: [`${me.home}/.claude/skills/docs.cjs`] },
    };
    me.atHome({
      'dotfiles/claude.md': 'RULES-MARK\n',
      '.claude/skills/tidy/SKILL.md': '---\nname: tidy\ndescription: SKILL-MARK\n---\nTidy up.\n',
      '.claude/settings.json': '{"model":"claude-model-mark"}',
      ...(CLIENTS && { '.claude/skills/docs.cjs': programs.mcpServer(DOCS) }),
      '.claude.json': JSON.stringify({ mcpServers }),
    });
    await me.does(
      'ln -s ../dotfiles/claude.md ~/.claude/CLAUDE.md; agent-vault allow docs.example.test',
    );
    const outer = me.terminal('exec bash --norc -i');
    outer.type('PS1=outer\\>; agent-vault start\r');
    await answer(outer, ['Paste a key', KEYS.anthropic]);
    await outer.waitFor('shift+tab');

    await step("the user's own CLAUDE.md, skills and settings", async () => {
      await chat(outer, 'banana');
      for (const mark of ['RULES-MARK', 'SKILL-MARK', 'claude-model-mark'])
        expect(heard.join().includes(mark), mark).toBe(true);
    });
    await step('two projects at once', async () => {
      const cwd = join(me.code, 'blog');
      expect(await me.does('agent-vault start claude -c -p SHOUT[plum]', { cwd })).toBe('PLUM\n');
    });
    await step('Ctrl-Z, then fg', async () => {
      outer.type('\x1a');
      await answer(outer, ['Stopped', 'fg']);
      await outer.waitFor('shift+tab');
      await quit(outer);
      await answer(outer, ['outer>', 'exit']);
      expect((await outer.done).status).toBe(0);
    });
    await step('claude --continue, after another project', async () => {
      expect(await me.does('agent-vault start claude --continue -p Again')).toBe('BANANA\n');
    });

    const cwd = join(me.project, 'apps/web');
    const agent = await me.work('', { cwd });
    const calls = (name, input) =>
      agent.does(
        `claude -p 'CALL<${JSON.stringify([{ name, input }])}>' --dangerously-skip-permissions`,
      );
    await step("start in a monorepo's subfolder", async () => {
      expect(await agent.does('pwd; git rev-parse --show-toplevel')).toBe(
        `${cwd}\n${me.project}\n`,
      );
    });
    await step(
      'claude in a shell, with a host path and --dangerously-skip-permissions',
      async () => {
        expect(await calls('Read', { file_path: join(cwd, 'notes.txt') })).toContain('Finished\n');
        expect(heard.join().includes('NOTES-MARK')).toBe(true);
      },
    );
    if (CLIENTS)
      await step("the user's own MCP server, in Node", async () => {
        await calls('mcp__docs__get', {});
        expect(heard.join().includes('fetched the docs'), agent.notices()).toBe(true);
      });
    await step('a second shell, with Ctrl-P and Ctrl-Q', async () => {
      const second = me.terminal(`agent-vault exec -- node -e "${programs.SHOW_KEYS}"`);
      await second.waitFor('ready');
      for (const key of [16, 17]) {
        second.type(String.fromCharCode(key));
        await second.waitFor(`key \x1b[33m${key}`);
      }
      second.type('q');
      expect((await second.done).status).toBe(0);
    });
    await step('list and stop runs', async () => {
      expect(await me.does('agent-vault ps')).toContain(agent.id);
      expect(await me.does('agent-vault stop')).toBe(`✓ Stopped ${agent.id}\n`);
      expect(await me.does('agent-vault ps')).not.toContain(agent.id);
      expect(outer.screen() + heard.join()).not.toContain(KEYS.anthropic);
    });
  });

  part(
    'a web app with keys, Postgres and a dev server',
    async (step) => {
      const me = await newDeveloper();
      const { newRepository } = await connect(me);
      const postgres = await startPostgres(certificates);
      onTestFinished(postgres.stop);
      const password = encodeURIComponent(PASSWORD);
      const dotenv = `APP_URL=http://localhost:3000\nSTRIPE_SECRET_KEY=${KEYS.stripe}
DATABASE_URL=postgres://scram:${password}@localhost:${postgres.port}/postgres
TEST_DATABASE_URL=postgres://app:${password}@db:5432/postgres\n`;
      me.write({
        '.env': dotenv,
        '.gitignore': '.env\n',
        'app.cjs': programs.webApp(),
        'query.cjs': programs.query(),
      });
      await me.does('git init -q; git add -A; git commit -qm first');
      if (hasPostgresImage) await composeUp(me.project, PASSWORD);

      await step('the first start sets up the keys of .env', async () => {
        const { status, screen } = await agreeToAll(me.terminal('agent-vault start true'));
        expect([status, me.has('agent-vault.yaml')], screen).toEqual([0, true]);
      });
      const agent = await me.work();
      await step('Postgres on the host, and in compose', async () => {
        expect(await agent.does('node query.cjs $DATABASE_URL')).toBe('scram\n');
        if (hasPostgresImage)
          expect(await agent.does('node query.cjs $TEST_DATABASE_URL')).toBe('app\n');
      });
      await step('open the dev server in a browser, also on 0.0.0.0:80', async () => {
        for (const address of ['5173 localhost', '80 0.0.0.0']) {
          const port = await freePort();
          await agent.does(`node app.cjs ${address} >/tmp/log 2>&1 &`);
          const said = await me.does(`agent-vault publish ${port}:${parseInt(address)}`);
          const [url] = /http:\S+/.exec(said);
          await soon(async () => (await fetch(url)).text()).toBe('charged as scram');
        }
      });
      await step('a key that is added to .env in the middle of a task', async () => {
        me.write({ '.env': `${dotenv}OPENAI_API_KEY=${KEYS.openai}\n` });
        await soon(() => agent.does('cat .env')).toContain('OPENAI');
        const call = `. ./.env; curl -s -H "Authorization: Bearer $OPENAI_API_KEY" https://api.openai.com/`;
        await me.does(JSON.parse(await agent.does(call)).command);
        await soon(() => agent.does(call)).toBe('answered');
      });
      await step('a host that is refused in the middle of a task', async () => {
        await me.does(JSON.parse(await agent.does(`curl -s ${DOCS}`)).command);
        await soon(() => agent.does(`curl -s ${DOCS}`)).toBe('the docs');
      });
      await step('a first push to GitHub, over HTTPS', async () => {
        const shop = newRepository('me/shop', { a: '' });
        const push = 'git push -q https://github.com/me/shop.git HEAD:refs/heads/topic';
        const { stderr } = await me.start(hintIn((await agent.tries(push)).said)).done;
        await me.does(`printf ${KEYS.github} | ${hintIn(stderr)} --stdin`);
        await soon(() => agent.tries(push)).toEqual({ said: '', status: 0 });
        expect(shop.git('ls-remote', 'origin')).toContain('refs/heads/topic');
      });
      await step('import .env leaves APP_URL alone', async () => {
        const { status } = await agreeToAll(me.terminal('agent-vault import .env'));
        expect([status, await me.does('agent-vault list')]).toEqual([
          0,
          expect.not.stringContaining('app-url'),
        ]);
        const shown = await agent.does('cat .env; env');
        for (const secret of [KEYS.stripe, KEYS.openai, password])
          expect(shown).not.toContain(secret);
        await agent.end();
      });
      await step('the same flags every day, shared with a colleague', async () => {
        await me.does(
          'git add -A; git commit -qm flags; git clone -q . ../theirs; cp .env ../theirs',
        );
        const there = { cwd: join(me.code, 'theirs') };
        const line = `agent-vault start sh -c 'head -1 .env; node query.cjs $DATABASE_URL'`;
        const { stderr } = await me.start(line, there).done;
        await agreeToAll(me.terminal(hintIn(stderr), there));
        expect(await me.does(line, there)).toBe('APP_URL=http://localhost:3000\nscram\n');
      });
    },
    postgresBin,
  );

  part('tools, registries and SSH', async (step) => {
    const me = await newDeveloper({ TZ: 'Asia/Tokyo', LANG: 'de_DE.UTF-8', TERM: 'xterm-ghostty' });
    await connect(me);
    me.atHome({
      '.npmrc': `@corp:registry=${PRIVATE_NPM}\n//npm.example.test/:_authToken=${KEYS.npm}\n`,
    });
    const remote = await setUpSsh(me);
    me.write({
      ...programs.ADDON,
      ...(CLIENTS && programs.fetchers()),
      '.gitignore': 'node_modules\n.venv\nbuild\n',
    });
    await me.does(`git init -q; git add -A; git commit -qm first; git remote add origin ${remote}
      git config commit.gpgSign true; git config gpg.format ssh; git config user.signingKey ~/.ssh/key.pub`);
    const { stderr: told } = await me.start('agent-vault start git push origin main').done;
    expect(told).not.toContain('allow --denied');
    const named = told.match(/--ssh [\w@]+|--sign-commits/g) ?? [];
    const agent = await me.work([...new Set(named)].join(' '));

    await step('push over SSH, and signed commits, with the flags that were named', async () => {
      await agent.does('git commit -q --allow-empty -m signed; git push -q origin main');
      const last = `git -c gpg.ssh.allowedSignersFile=$HOME/signers log -1 --format='%s %G?'`;
      await soon(() => me.does(last)).toBe('signed G\n');
    });
    await step("npm install, with a private registry's token in ~/.npmrc", async () => {
      await agent.does('npm install plain @corp/lib');
      const said = await agent.does(`node -r plain -r @corp/lib -e ''; cat $npm_config_userconfig`);
      expect(said).toContain('loaded plain\nloaded @corp/lib\n');
      expect(said).not.toContain(KEYS.npm);
    });
    await step('venv, pip, a native addon, npm i -g and jq', async () => {
      await agent.does('python3 -m venv .venv; .venv/bin/pip install plain; npm i -g ./addon');
      expect(await agent.does(`.venv/bin/python -c 'import plain'; tool | jq '. + 1'`)).toBe(
        'loaded plain\n43\n',
      );
    });
    await step('the time zone, the language and the terminal', async () => {
      expect(await agent.does('date +%z; printf é | wc -m; echo $TERM; tput colors')).toBe(
        '+0900\n1\nxterm-ghostty\n256\n',
      );
    });
    await agent.end();
    if (CLIENTS && withImage)
      await step('Playwright, Java and an old axios', async () => {
        const playwright = `--mount ${programs.PLAYWRIGHT}:/opt/playwright-core:ro`;
        const next = await me.work(
          `${withImage.join(' ')} ${playwright} --allow docs.example.test`,
        );
        for (const program of ['node visit.cjs', 'java get.java', 'node axios.cjs'])
          expect(await next.does(`${program} ${DOCS}`), program).toBe('the docs\n');
      });
  });

  part('images', async (step) => {
    const [key, tool, mirror] = [
      newSigningKey(),
      unique('tool'),
      'https://apt.example.test/debian',
    ];
    const me = await newDeveloper({
      AGENT_VAULT_DEBIAN_MIRROR: mirror,
      AGENT_VAULT_GH_REPOSITORY: 'none',
    });
    await connect(me, aptRepository(mirror, 'bookworm', key, { [tool]: '3.1' }));
    const ownAgent = await publishAgent(me, ['1.0.0', '1.1.0']);
    me.atHome({
      '.npmrc': `registry=${PRIVATE_NPM}\n//npm.example.test/:_authToken=${KEYS.npm}\n`,
    });
    giveAway(join(me.home, '.agent-vault'));
    const built = [];
    onTestFinished(() => Promise.allSettled(built.map((tag) => docker.getImage(tag).remove())));
    const starts = async (words) => {
      const { stdout, stderr } = await me.start(`agent-vault start ${words}`).done;
      built.push(...(/(?<=building )agent-vault\/(?:packages|isolation)\S+/.exec(stderr) ?? []));
      return stdout || stderr;
    };

    await step('another system package', async () => {
      // The mirror's packages are signed by a key of the test's.
      const image = await deriveImage(
        (base) => `FROM ${base}\nCOPY keys /usr/share/keyrings/debian-archive-keyring.gpg`,
        [{ path: 'keys', content: key.keyring }],
      );
      expect(await starts(`--image ${image} --package ${tool} ${tool}`)).toBe('3.1\n');
    });
    await step('a newer agent', async () => {
      expect(await starts(`--agent-version latest ${ownAgent}`)).toMatch(/^1\.1\.0 /);
    });
    await step('remove old images', async () => {
      const env = { ...me.env, ...(await engineWith(me, built)) };
      giveAway(me.tmp);
      const removed = await me.does('agent-vault image prune --all', { env });
      expect([built.length, removed.trim().split('\n').sort()]).toEqual([2, built.toSorted()]);
    });
  });
});
