// The user's time zone, locale and terminal.
import { existsSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { surroundingsOf } from '../../src/sandbox/surroundings/surroundings.ts';
import { configure } from '../registries/support.js';
import { scratch } from '../support/cli.js';
import { deriveImage, engine, isRemote, newSandboxUser, SILENT } from '../support/sandbox.js';

const TOKYO = '/usr/share/zoneinfo/Asia/Tokyo';
const VT100 = '/lib/terminfo/v/vt100';
const onDebian = existsSync(TOKYO) && existsSync(VT100);

describe.skipIf(!onDebian)('the zone', () => {
  const seen = (TZ) => {
    const { env, files } = surroundingsOf({ TZ });
    return [env.TZ, files.some(({ path }) => path === '/etc/localtime')];
  };

  test.each([
    ['Asia/Tokyo', 'Asia/Tokyo', true],
    [':Asia/Tokyo', 'Asia/Tokyo', true],
    [TOKYO, 'Asia/Tokyo', true],
    ['JST-9', 'JST-9', false],
    ['', '', false],
    ['../../../etc/passwd', '../../../etc/passwd', false],
    ['zone.tab', 'zone.tab', false],
    ['/etc/passwd', undefined, false],
  ])('%j becomes %j', (given, ...expected) => expect(seen(given)).toEqual(expected));

  test("is named by a link such as macOS's, and a copy gives its rule", () => {
    const home = scratch();
    const real = 'var/db/timezone/tz/2025b.1.0/zoneinfo/Asia/Tokyo';
    configure({ home }, { [real]: readFileSync(TOKYO), copy: readFileSync(TOKYO) });
    symlinkSync(join(home, real), join(home, 'localtime'));
    expect(seen(`:${home}/localtime`)).toEqual(['Asia/Tokyo', true]);
    expect(seen(`${home}/copy`)[0]).toMatch(/^(JST-9|Asia\/Tokyo)$/);
  });

  test.skipIf(!existsSync('/etc/localtime'))("is the host's own if TZ is not set", () => {
    const { env, files } = surroundingsOf({});
    expect(files).toContainEqual({
      path: `/usr/share/zoneinfo/${env.TZ}`,
      content: readFileSync('/etc/localtime'),
    });
  });
});

describe.skipIf(!engine || !onDebian)('in a sandbox', () => {
  const LOOK = `date -d @0 +%z; env -u TZ date -d @0 +%z; locale charmap; printf é | wc -m; echo $TERM $(tput colors)
    node -p 'new Date(0).getTimezoneOffset() + " " + (1.5).toLocaleString()'
    python3 -c 'import time; print(time.strftime("%z", time.localtime(0)))'
    GIT_AUTHOR_NAME=a GIT_AUTHOR_EMAIL=a git var GIT_AUTHOR_IDENT | sed 's/.* //'`;
  const bare = (base) => `FROM ${base}
    USER root
    RUN rm -rf /usr/share/zoneinfo /etc/localtime /etc/terminfo /lib/terminfo /usr/share/terminfo`;

  test.each([
    ['the bundled image', async () => []],
    ['an image with no tzdata or terminfo', async () => ['--image', await deriveImage(bare)]],
  ])('of %s, they hold, and under exec too', async (_, flags) => {
    const user = newSandboxUser({
      TZ: 'Asia/Tokyo',
      LANG: 'de_DE.UTF-8',
      LC_CTYPE: 'UTF-8',
      LC_PAPER: 'en_IN',
      TERM: 'xterm-unheard-of',
    });
    const run = await user.begin(`${LOOK}; echo end; cat`, await flags());
    await expect.poll(() => run.output().stdout).toContain('end\n');
    const tokyo = '+0900\n+0900\nUTF-8\n1\nxterm-unheard-of 256\n-540 1,5\n+0900\n+0900\n';
    expect(run.output()).toMatchObject({ stdout: `${run.id}\n${tokyo}end\n`, stderr: SILENT });

    const exec = (env) => user.cli(['exec', '--', 'sh', '-c', LOOK], { env });
    expect(await exec({})).toMatchObject({ stdout: tokyo, stderr: '' });
    expect(await exec({ TZ: 'Asia/Kolkata', LANG: 'fr_FR.UTF-8', TERM: 'newer' })).toMatchObject({
      stdout: '+0530\n+0900\nUTF-8\n1\nxterm-256color 256\n-330 1.5\n+0530\n+0530\n',
      stderr: '',
    });
    run.child.stdin.end();
    await run.done;
  });

  test.skipIf(isRemote)(
    "a terminal's own description is used, --env wins, and a mount is not written to",
    async () => {
      const [own, zones] = [scratch(), scratch()];
      // As Ghostty has it on macOS.
      configure({ home: own }, { '78/xterm-ghostty': readFileSync(VT100) });
      const user = newSandboxUser({ TERM: 'xterm-ghostty', TERMINFO: own, TZ: 'Europe/Paris' });
      const flags = ['--env', 'TZ=Asia/Tokyo', '--mount', `${zones}:/usr/share/zoneinfo/Asia`];
      expect(await user.sh('tput longname; echo; echo $TZ', flags)).toMatchObject({
        stdout: expect.stringMatching(/VT100.*\nAsia\/Tokyo\n$/i),
      });
      expect(readdirSync(zones)).toEqual([]);
    },
  );
});
