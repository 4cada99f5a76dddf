// Runs one command for each URL, side by side. Each may use API_KEY on its own host only.
// Usage: API_KEY=… node orchestrate.js URL...
import { PassThrough, Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { startRun } from 'agent-vault';

async function ask(url) {
  const stdout = new PassThrough();
  const output = text(stdout);
  const run = startRun({
    command: ['sh', '-c', 'curl -sS -H "Authorization: Bearer $API_KEY" "$0"', url],
    secrets: [`API_KEY@${new URL(url).host}`],
    egress: 'strict',
    stdio: { stdin: Readable.from([]), stdout, stderr: process.stderr },
  });
  const timer = setTimeout(() => run.kill(), 60_000);
  const exitCode = await run.exitCode.finally(() => clearTimeout(timer));
  stdout.end();
  return { run: run.id, exitCode, output: await output };
}

try {
  console.log(JSON.stringify(await Promise.all(process.argv.slice(2).map(ask))));
} catch ({ message, hint = '' }) {
  console.error(`${message}\n${hint}`);
  process.exitCode = 1;
}
