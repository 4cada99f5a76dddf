// What the mock API answers. It has no dependencies, so that it runs in a container too.
import { execFileSync, spawn } from 'node:child_process';
import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';

/** Writes `size` bytes as fast as they are read, and reports each block to `onWrite`. */
export function pour(
  stream,
  size,
  block = Buffer.alloc(2 ** 16, 'abcdefghij'),
  onWrite = () => {},
) {
  let left = size;
  const write = () => {
    while (left > 0) {
      const chunk = block.subarray(0, left);
      left -= chunk.length;
      onWrite(chunk.length);
      if (!stream.write(chunk)) return void stream.once('drain', write);
    }
    stream.end();
  };
  write();
}

/** By default, it records the body and echoes the request as JSON. */
export async function routes(request, response) {
  const [, route, argument] = request.url.split(/[/?]/);
  if (route === 'bytes') {
    response.setHeader('Content-Length', argument);
    return pour(response, Number(argument));
  }
  if (route === 'repo.git') return serveGit(request, response);
  const body = (request.record.body = await text(request).catch(() => undefined));
  response.setHeader('Content-Type', 'application/json');
  response.end(JSON.stringify({ url: request.url, headers: request.headers, body }));
}

let shared;

/** A folder with one empty repository. */
function sharedRepositories() {
  if (shared) return shared;
  shared = mkdtempSync(join(tmpdir(), 'agent-vault-git-'));
  execFileSync('git', ['init', '--quiet', '--bare', '--initial-branch=main', 'repo.git'], {
    cwd: shared,
  });
  return shared;
}

/** A folder's bare repositories behind git's own HTTP server. Like GitHub's, it takes only Basic auth. */
export function serveGit(request, response, repositories = sharedRepositories()) {
  if (!request.headers.authorization?.startsWith('Basic ')) {
    return void response.writeHead(401, { 'WWW-Authenticate': 'Basic realm="git"' }).end();
  }
  const [path, query = ''] = request.url.split('?');
  const backend = spawn('git', ['http-backend'], {
    env: {
      PATH: process.env.PATH,
      GIT_PROJECT_ROOT: repositories,
      GIT_HTTP_EXPORT_ALL: '1',
      REMOTE_USER: 'user',
      REQUEST_METHOD: request.method,
      PATH_INFO: path,
      QUERY_STRING: query,
      CONTENT_TYPE: request.headers['content-type'] ?? '',
      HTTP_CONTENT_ENCODING: request.headers['content-encoding'] ?? '',
    },
  });
  request.pipe(backend.stdin.on('error', () => {}));
  const chunks = [];
  backend.stdout.on('data', (chunk) => chunks.push(chunk));
  backend.on('close', () => {
    const output = Buffer.concat(chunks);
    const cut = output.indexOf('\r\n\r\n');
    const headers = output.toString('latin1', 0, cut).split('\r\n');
    response
      .writeHead(
        200,
        headers.flatMap((line) => line.split(': ')),
      )
      .end(output.subarray(cut + 4));
  });
}
