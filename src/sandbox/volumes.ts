import type { Engine } from './engine/engine.js';
import { unlessMissing } from './engine/failures.js';

const REMOVAL_PATIENCE_MS = 2000;

export async function hasVolume({ docker }: Engine, name: string): Promise<boolean> {
  return (await unlessMissing(docker.getVolume(name).inspect())) !== undefined;
}

/** Gives whether it is gone. A large one takes many seconds, and the engine goes on without us. */
export function dropVolume({ docker }: Engine, name: string): Promise<boolean> {
  const removal = docker
    .getVolume(name)
    .remove({ abortSignal: AbortSignal.timeout(REMOVAL_PATIENCE_MS) });
  return unlessMissing(removal).then(
    () => true,
    () => false,
  );
}

/** The bytes in each volume whose size the engine knows. It reads them all, which takes a while. */
export async function volumeSizes({ docker }: Engine): Promise<Map<string, number>> {
  const { Volumes } = (await docker.df()) as {
    Volumes: { Name: string; UsageData?: { Size: number } }[] | null;
  };
  return new Map(Volumes?.map(({ Name, UsageData }) => [Name, Math.max(UsageData?.Size ?? 0, 0)]));
}
