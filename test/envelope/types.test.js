import { expect, test } from 'vitest';
import { newUser, root, start } from '../support/cli.js';

const CONSUMER = `
import { decryptVaultV2, encryptVaultV2, type Envelope } from './types/index.js';
const vault: Envelope = await encryptVaultV2({ plaintext: 'text', password: 'phrase' });
export const text: string = await decryptVaultV2({ vault, password: 'phrase' });
// @ts-expect-error
await encryptVaultV2({ plaintext: 'text', password: 'phrase', mode: 'other' });
`;

test(
  "the envelope library's types need no other package, not even Node's types",
  { tags: 'heavy' },
  async () => {
    const user = newUser();
    user.write('package.json', '{"type":"module"}');
    user.write('consumer.ts', CONSUMER);
    const common = '--ignoreConfig --strict --module nodenext --target es2023 --lib es2023';
    const tsc = (cwd, flags, ...paths) => {
      const args = [...`${common} ${flags}`.split(' '), ...paths];
      return start(process.execPath, [`${root}/node_modules/typescript/bin/tsc`, ...args], { cwd })
        .done;
    };
    const emit =
      '--types node --skipLibCheck --declaration --emitDeclarationOnly src/plugins/envelope/index.ts --outDir';
    const passed = { status: 0, stdout: '' };
    expect(await tsc(root, emit, `${user.project}/types`)).toMatchObject(passed);
    expect(await tsc(user.project, '--noEmit consumer.ts')).toMatchObject(passed);
  },
);
