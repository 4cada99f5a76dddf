import { statSync } from 'node:fs';
import { HOME, type Owner } from './layout.js';

const FALLBACK = { uid: 1000, gid: 1000 };

export interface UserFacts {
  /** The `--user` flag. */
  asked: Owner | undefined;
  invoker: Owner;
  workspaceOwner: Owner;
  rootless: boolean;
}

/** Who the agent is inside the sandbox: whoever makes what it writes the user's own. */
export function chooseUser({ asked, invoker, workspaceOwner, rootless }: UserFacts): Owner {
  if (asked) return asked;
  if (rootless) return { uid: 0, gid: 0 };
  return [invoker, workspaceOwner].find(({ uid }) => uid !== 0) ?? FALLBACK;
}

/** A rootless engine's 0 is the invoker. Its other IDs own nothing of the user's, which -1 stands for. */
export function outsideRootless({ uid, gid }: Owner, invoker: Owner): Owner {
  return { uid: uid === 0 ? invoker.uid : -1, gid: gid === 0 ? invoker.gid : -1 };
}

/** The agent has no capability, so the mode bits alone decide, for root too. */
export function canWrite(user: Owner, folder: string): boolean {
  const { uid, gid, mode } = statSync(folder);
  return (mode & (uid === user.uid ? 0o200 : gid === user.gid ? 0o020 : 0o002)) !== 0;
}

/** The image's /etc/passwd, with the user in it under our name and home. */
export function withUser(passwd: string, { uid, gid }: Owner, shell: string): string {
  const name = uid === 0 ? 'root' : 'claude';
  return replacing(passwd, name, uid, `${name}:x:${uid}:${gid}::${HOME}:${shell}`);
}

export function withGroup(group: string, { gid }: Owner): string {
  const known = group.split('\n').some((line) => line.split(':')[2] === String(gid));
  return known ? group : replacing(group, 'claude', gid, `claude:x:${gid}:`);
}

function replacing(file: string, name: string, id: number, entry: string): string {
  const others = file.split('\n').filter((line) => {
    const fields = line.split(':');
    return line !== '' && fields[0] !== name && fields[2] !== String(id);
  });
  return `${[...others, entry].join('\n')}\n`;
}
