// A project's own Dockerfile or devcontainer.json.
import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { readDockerfile } from '../../src/image/build/dockerfile.ts';
import { stripeKey } from '../start/support.js';
import { TOKEN } from '../support/api.js';
import { has } from '../support/cli.js';
import { deriveImage, docker, withEngine } from '../support/sandbox.js';
import { leaksOf, newBuilder, NPM, smallImage } from './support.js';

withEngine('a Dockerfile', () => {
  test('is built only as it was approved, from masked files', async () => {
    const user = await newBuilder({ [`${NPM}note`]: 'from the mirror\n' });
    const base = await deriveImage(smallImage());
    await user.set('api-key', TOKEN);
    const dockerfile = `FROM ${base}\r\nCOPY . /app\r\nRUN curl -fsS ${NPM}note >/app/note && set >/app/variables\r\n`;
    for (const [name, content] of Object.entries({
      'docker/Dockerfile': Buffer.from(`\ufeff${dockerfile}COPY main.js /\r\n`, 'utf16le'),
      '.dockerignore': '*.log\nout\n!out/kept\n',
      '.env': `STRIPE_SECRET_KEY=${stripeKey()}\n`,
      '.git/config': `# ${stripeKey(1)}`,
      'main.js': `${stripeKey()} ${TOKEN}\n`,
      'data.db': `\0\x01\0${TOKEN}`,
      'a.log': '',
      'out/kept': '',
      'out/other': '',
    }))
      user.write(name, content);
    symlinkSync(join(user.home, '.npmrc'), join(user.project, 'link'));
    user.own();
    const run = (script) => user.sh(script, ['--build', 'docker/Dockerfile']);
    const refused = await run('true');
    expect(refused.status).toBe(125);
    const [, hint] = /with: agent-vault (trust .*)/.exec(refused.stderr);
    const shown = (await user.cli([...hint.split(' '), '--yes'])).stdout;
    expect(shown).toMatch(/OUTSIDE the sandbox.*\| COPY \. \/app\n/s);

    const first = await run('cd /app; ls -A . out; cat note main.js');
    expect(first.stdout, first.stderr).toMatch(
      /^\.:\n(?:\.agent-vault\.Dockerfile\n)?\.dockerignore\n\.env\ndocker\nlink\nmain\.js\nnote\nout\nvariables\n\nout:\nkept\nfrom the mirror\n__agent-vault\.\S+ __agent-vault\.api-key__\n$/,
    );
    expect(first.stderr).toContain('a secret that cannot be masked: data.db');
    const [, tag] = /building (\S+)/.exec(first.stderr);
    const secrets = [TOKEN, stripeKey(), stripeKey(1), user.password, user.token];
    expect(await leaksOf(tag, [...secrets, 'from the mirror'])).toEqual(['from the mirror']);
    expect((await docker.getImage(tag).inspect()).Config.Env.join()).not.toMatch(/PROXY|CERT/i);

    // The agent can edit any file, so only the user sets off another build.
    user.write('main.js', 'later\n');
    expect((await run('cat /main.js')).stdout).not.toBe('later\n');
    const [, renew] = /To renew them: agent-vault (.*)/.exec(first.stderr);
    expect((await user.cli(renew.split(' '))).stderr).toContain(`building ${tag}`);
    expect((await run('cat /main.js')).stdout).toBe('later\n');
    user.write('docker/Dockerfile', `${dockerfile}RUN echo unapproved`);
    expect((await run('true')).stderr).toMatch(/^✗ .* only once you have approved it/);
    user.write('docker/Dockerfile', `${dockerfile}ENV KEY=${TOKEN}`);
    expect((await user.cli([...hint.split(' '), '--yes'])).stdout).toContain('KEY=(a secret)\n');
    expect((await run('true')).stderr).toContain("gives the build a secret of the vault's");
  }, 300_000);

  // Debian's own docker command has BuildKit built in.
  test.skipIf(!has('/usr/bin/docker'))('may use what only BuildKit has', async () => {
    const user = await newBuilder({ [`${NPM}note`]: 'from the mirror\n' });
    mkdirSync(join(user.home, 'bin'));
    symlinkSync('/usr/bin/docker', join(user.home, 'bin/docker'));
    user.env.PATH = `${user.home}/bin:${user.env.PATH}`;
    user.write('own', 'own\n');
    user.write(
      'Dockerfile',
      `FROM ${await deriveImage(smallImage())}
      ARG TARGETOS
      COPY --chmod=644 own /
      RUN curl -fsS ${NPM}note >/note && echo $TARGETOS >>/note`,
    );
    await user.cli(['trust', '--build', 'Dockerfile', '--yes']);
    const { stdout, stderr } = await user.sh('cat /own /note', ['--build', 'Dockerfile']);
    expect(stdout, stderr).toBe('own\nfrom the mirror\nlinux\n');
  });
});

withEngine('a devcontainer.json', () => {
  test('gives its build or its image, and none of the variables that it asks for', async () => {
    const user = await newBuilder();
    user.env.HELD = TOKEN;
    const base = await deriveImage(smallImage('sh cat'));
    user.write('top', 'top\n');
    user.write(
      '.devcontainer/Dockerfile',
      `ARG BASE\nFROM \${BASE} AS dev\nARG WORD\nCOPY top /\nRUN echo "$WORD" >/word\nFROM dev\nRUN false`,
    );
    const describe = (text) => user.write('.devcontainer/devcontainer.json', text);
    const build = (context) => `\ufeff// A comment\r\n{ "features": {}, "build": {
      "dockerfile": "Dockerfile", "context": "${context}", "target": "dev",
      "args": { "BASE": "${base}", "WORD": "\${localEnv:HELD:usual}", }, }, }`;
    describe(build('..'));
    user.write('agent-vault.yaml', 'build: .\n');
    user.own();
    const run = async (script) => {
      const { stdout: shown } = await user.cli(['trust', '--yes']);
      return { shown, ...(await user.sh(script, ['--config', 'agent-vault.yaml'])) };
    };
    expect(await run('cat /top /word')).toMatchObject({
      shown: expect.stringContaining('not applied: features, your HELD'),
      stdout: 'top\nusual\n',
    });
    describe(build('../..'));
    expect((await run('true')).stderr).toContain('is not a folder of the project');
    describe(`{ "image": "${base}" }`);
    expect((await run('cat /top || echo plain')).stdout).toBe('plain\n');
    for (const [text, message] of [
      ['{\n"image" "a" }', 'line 2: not JSON'],
      ['{ "image": 1 }', 'image is of the wrong kind'],
      ['{ "dockerComposeFile": "compose.yml" }', 'Compose files are not read'],
    ]) {
      describe(text);
      expect((await user.cli(['trust', '--yes'])).stderr).toContain(message);
    }
  }, 300_000);
});

describe('reading a Dockerfile', () => {
  test('finds the images to pull, and the files that it takes', () => {
    const text = `ARG V=3\nARG R\nfrom \${R:-hub}/python:$V as Base\nCOPY --chown=1:1 a \\\n b /x/\nFROM base
      COPY --from=0 /c /\nCOPY --from=tool:1 /d /\nADD ["e", "/"]\nFROM scratch`;
    expect(readDockerfile(text, { V: '4' })).toMatchObject({
      images: ['hub/python:4', 'tool:1'],
      sources: ['a', 'b', 'e'],
      needsBuildKit: false,
      runs: false,
    });
  });

  test.each([
    'RUN --mount=type=cache,target=/c true',
    'COPY --link a /',
    'RUN <<END\ntrue\nEND',
    'RUN echo ${TARGETARCH}',
  ])('knows that %j needs BuildKit', (line) => {
    expect(readDockerfile(`FROM a\n${line}`, {}).needsBuildKit).toBe(true);
  });

  test('adds lines only to stages that run a program, and never inside a step', () => {
    const text = 'FROM a \\\n AS b\nRUN <<END\nFROM c\nEND\nFROM d\nCOPY x y';
    expect(readDockerfile(text, {}).withLines(['NEW'])).toBe(text.replace('RUN', 'NEW\nRUN'));
  });
});
