import { join } from 'node:path';
import { Failure } from '../../errors.js';
import { writeAtomic } from '../../files/atomic.js';
import { yaml } from '../../files/yaml.js';
import { statsAt } from '../../files/disk.js';
import { formatSecret } from '../bindings.js';
import { formatForward } from '../databases.js';
import { parseProjectFile, type ProjectFile } from '../file.js';
import { Provenance } from '../provenance.js';
import { Trust } from '../trust.js';
import type { Choice } from './choices.js';

/** Adds to the file, whose comments stay, and approves the result. `file` must be approved as it is. */
export async function saveChoices(
  file: ProjectFile,
  vaultDir: string,
  choices: Choice[],
): Promise<ProjectFile> {
  const [document, { settings, path, folder }] = [file.document(), file];
  const secrets = choices.filter(({ server }) => server?.hasPassword ?? true);
  const forwards = choices.flatMap(({ server }) => server?.forward ?? []);
  const values = secrets.flatMap((choice) => choice.values);
  const added = {
    dotenv: [...new Set(values.map((one) => one.file))].filter(
      (name) => !settings.dotenv?.includes(name),
    ),
    secrets: secrets.map((one) => formatSecret({ ...one, database: one.server?.database })),
    forward: [...new Set(forwards.map(formatForward))],
  };
  if (!yaml().isMap(document.contents)) document.contents = document.createNode({});
  if (!file.exists)
    document.commentBefore =
      ' What `agent-vault start` may do in this project. It holds no secret, so commit it.';
  for (const [field, items] of Object.entries(added)) {
    if (items.length > 0 && !document.has(field)) document.set(field, document.createNode([]));
    for (const item of items) document.addIn([field], item);
  }
  const bytes = file.encode(document.toString({ lineWidth: 0 }));
  const saved = parseProjectFile(path, bytes);
  // A link there could be the agent's, and lead to any file of the user's.
  if (statsAt(path)?.isSymbolicLink())
    throw new Failure('WRITE_FAILED', `${path} is a link`, 'Put a plain file in its place.');
  await writeAtomic(path, bytes);
  await new Trust(vaultDir, saved).approve();
  await new Provenance(vaultDir, folder).note(
    values.map((one) => ({ ...one, file: join(folder, one.file) })),
  );
  return saved;
}
