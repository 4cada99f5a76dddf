// The keeper's program. It has the copy and no network, and is trusted no more than the agent.
// Usage: keeper.cjs UID GID
import { chownSync } from 'node:fs';
import { Channel } from '../copy/channel.js';
import { COPY } from '../copy/requests.js';
import { openLink, runProgram } from '../program.js';
import { serve } from './serve.js';

runProgram(async ([uid, gid]) => {
  if (!process.setgroups || !process.setgid || !process.setuid)
    throw new Error('this system cannot give up root');
  // A new volume is root's. For an agent that is root, the keeper starts with no capability.
  if (Number(uid) !== 0) {
    chownSync(COPY, Number(uid), Number(gid));
    process.setgroups([]);
    process.setgid(Number(gid));
    process.setuid(Number(uid));
  }
  await serve(new Channel(await openLink()), COPY);
});
