import { expect } from 'vitest';

const PATIENCE = { timeout: 90_000 };

/** Starts a shell in a run. `ask` gives what one line of it prints. */
export function shell(user, flags = []) {
  const run = user.start(['run', ...flags, '--', 'sh'], { input: null });
  let asked = 0;
  return {
    async ask(line) {
      const [from, end] = [run.output().stdout.length, `<${++asked}>`];
      run.child.stdin.write(`${line}; echo '${end}'\n`);
      await expect.poll(() => run.output().stdout, PATIENCE).toContain(end);
      return run.output().stdout.slice(from).split(end)[0];
    },
    end: () => (run.child.stdin.end(), run.done),
  };
}
