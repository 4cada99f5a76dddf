// node test/bench/key.js. What `read` costs with the vault's key in the keychain, which must be unlocked.
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { cli, cwd, makeVault, node, run } from './rig.js';

const { DBUS_SESSION_BUS_ADDRESS } = process.env;
const [inFile, inKeychain] = [await makeVault(10), await makeVault(10)];
inKeychain.DBUS_SESSION_BUS_ADDRESS = DBUS_SESSION_BUS_ADDRESS;
writeFileSync(join(cwd, 'small.txt'), 'PORT=3000\n');

// The command wants a terminal.
const move = (to) =>
  execFileSync('script', ['-qec', `'${node}' '${cli}' key move --to ${to}`, '/dev/null'], {
    env: { ...process.env, ...inKeychain },
  });

move('keychain');
try {
  const samples = [[], []];
  for (let round = 0; round < 21; round++) {
    for (const [index, vault] of [inFile, inKeychain].entries())
      samples[index].push((await run(node, [cli, 'read', 'small.txt'], vault)).ms);
  }
  const [file, keychain] = samples.map((times) => times.sort((a, b) => a - b)[10]);
  console.log(
    `read: ${keychain.toFixed(0)} ms with the keychain, ${file.toFixed(0)} ms with the file: ${(keychain / file).toFixed(2)}×`,
  );
} finally {
  move('file');
}
