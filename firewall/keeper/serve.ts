import { buffer } from 'node:stream/consumers';
import { Body, type Channel, ChannelLost } from '../copy/channel.js';
import { inChunks } from '../copy/reading.js';
import type { Request } from '../copy/requests.js';
import { KeptFiles } from './files.js';
import { KeptHome } from './home.js';
import { KeptRepositories } from './repositories.js';

/** Answers the host's requests about the copy at `root` and the home folder, until the channel ends. */
export async function serve(channel: Channel, root: string, homeFolder = ''): Promise<void> {
  const home = new KeptHome(homeFolder);
  const files = new KeptFiles(channel, root);
  const repositories = new KeptRepositories(channel, root);
  const answer = (request: Request): unknown => {
    switch (request.op) {
      case 'begin':
        return files.begin(request);
      case 'furnish':
        return home.furnish(request);
      case 'furnishFiles':
        return buffer(new Body(channel)).then((bytes) => home.write(request.files, bytes));
      case 'rest':
        return repositories.rest().then(async () => inChunks(await files.rest()));
      case 'resume':
        return buffer(new Body(channel)).then((snapshot) => files.resume(snapshot));
      case 'watch':
        repositories.watch();
        return files.watch();
      case 'changes':
        return files.changes(request).then((seen) => ({ ...seen, moved: repositories.moved() }));
      case 'put':
        return files.put();
      case 'get':
        return files.get(request.paths);
      case 'archive':
        return files.archive(request.paths);
      default:
        return repositories.answer(request);
    }
  };
  // The host learns which link is in use from whichever speaks.
  channel.nudge();
  try {
    for (;;) {
      const request = (await channel.next()) as Request;
      try {
        const value = await answer(request);
        await channel.send(
          value && typeof value === 'object' && Symbol.asyncIterator in value
            ? await pour(channel, value as AsyncIterable<Buffer>)
            : { value },
        );
      } catch (error) {
        await channel.send({ error: (error as Error).message });
      }
    }
  } catch (error) {
    if (!(error instanceof ChannelLost)) throw error;
  } finally {
    files.close();
    repositories.close();
  }
}

async function pour(channel: Channel, bytes: AsyncIterable<Buffer>): Promise<object> {
  for await (const chunk of bytes) await channel.send(chunk);
  return {};
}
