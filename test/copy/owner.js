// A user who runs the real program on a copy.
import fs from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { newSandboxUser } from '../support/sandbox.js';
import { PASSWORD, withGit } from '../workspace/support.js';

export const COPY = ['--workspace=copy'];
export const ENV = `DB_PASSWORD=${PASSWORD}\nPORT=3000\n`;
/** The agent does each line that it is sent. */
const OBEY = 'while read -r line; do eval "$line"; echo "[done $?]"; done';

export function newOwner(files = {}, env = {}) {
  const user = withGit(newSandboxUser(env));
  fs.appendFileSync(join(user.home, '.gitconfig'), '[user]\nname = n\nemail = n@example.com\n');
  for (const [name, content] of Object.entries(files)) user.write(name, content);
  user.own();
  user.has = (name) => fs.existsSync(user.path(name));
  user.obeyed = async (flags = COPY, options = {}) => {
    const run = await user.begin(OBEY, flags, options);
    let seen = run.output().stdout.length;
    run.does = async (line) => {
      run.child.stdin.write(`${line}\n`);
      await expect.poll(() => run.output().stdout.slice(seen), { interval: 10 }).toContain('[done');
      const answer = run.output().stdout.slice(seen);
      seen += answer.length;
      return answer.replace('[done 0]\n', '');
    };
    run.end = () => (run.child.stdin.end(), run.done);
    return run;
  };
  return user;
}
