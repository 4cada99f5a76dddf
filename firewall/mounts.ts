// The gate shares the agent's processes, so it can see whether the agent still has each of its mounts.
import { readdirSync, readFileSync } from 'node:fs';
import { basename } from 'node:path';

const EVERY_MS = 100;

export function mountPoints(pid: string): Set<string> | undefined {
  try {
    const points = readFileSync(`/proc/${pid}/mountinfo`, 'utf8')
      .split('\n')
      .flatMap((line) => line.split(' ')[4] ?? []);
    const plain = (point: string) =>
      point.replace(/\\([0-7]{3})/g, (_, octal: string) => String.fromCharCode(parseInt(octal, 8)));
    return points.length > 0 ? new Set(points.map(plain)) : undefined;
  } catch {
    return undefined;
  }
}

/** Calls `lost` with the index of the first of the targets that is no longer a mount point. */
export function watchMounts(targets: string[], lost: (index: number) => void): void {
  const own = [...(mountPoints('self') ?? [])].join();
  // The command has started, and its process is the oldest that has mounts other than ours.
  const agent = readdirSync('/proc')
    .filter((name) => /^\d+$/.test(name))
    .sort((a, b) => Number(a) - Number(b))
    .find((pid) => [...(mountPoints(pid) ?? [own])].join() !== own);
  let places: string[] | undefined;
  const look = () => {
    const points = agent === undefined ? undefined : mountPoints(agent);
    if (!points) return;
    places ??= placesOf(targets, points);
    const gone = places.findIndex((place) => !points.has(place));
    if (gone >= 0) lost(gone);
    else setTimeout(look, EVERY_MS).unref();
  };
  look();
}

/** The table has a target under another path if a link of the image's is on the way, as /var/run is. */
function placesOf(targets: string[], points: Set<string>): string[] {
  const asked = new Set(targets);
  const others = [...points].filter((point) => !asked.has(point));
  return targets.map((target) => {
    const at = points.has(target)
      ? -1
      : others.findIndex((point) => basename(point) === basename(target));
    return at < 0 ? target : (others.splice(at, 1)[0] ?? target);
  });
}
