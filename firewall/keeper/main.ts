// The keeper's program. It has the copy, the home folder and no network, and is trusted no more than the agent.
// Usage: keeper.cjs UID GID COPY HOME, where either folder may be empty
import { chownSync } from 'node:fs';
import { Channel } from '../copy/channel.js';
import { openLink, runProgram } from '../program.js';
import { serve } from './serve.js';

runProgram(async ([uid, gid, copy = '', home = '']) => {
  if (!process.setgroups || !process.setgid || !process.setuid)
    throw new Error('this system cannot give up root');
  // A new volume is root's. For an agent that is root, the keeper starts with no capability.
  if (Number(uid) !== 0) {
    for (const volume of [copy, home]) if (volume) chownSync(volume, Number(uid), Number(gid));
    process.setgroups([]);
    process.setgid(Number(gid));
    process.setuid(Number(uid));
  }
  await serve(new Channel(await openLink()), copy, home);
});
