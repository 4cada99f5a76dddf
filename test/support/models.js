// Stands in for the model APIs, whichever host is asked for. It also runs in a container.
import { text } from 'node:stream/consumers';
import { WebSocketServer } from 'ws';
import { messages } from './models/anthropic.js';
import { account } from './models/copilot.js';
import { generateContent, streamGenerateContent } from './models/google.js';
import { chatCompletions, responses } from './models/openai.js';

/** By how the path ends, since a gateway's has a prefix. */
const STREAMS = {
  '/messages': messages,
  '/responses': responses,
  '/chat/completions': chatCompletions,
  ':streamGenerateContent': streamGenerateContent,
};

function sendJson(response, body, status = 200) {
  response.writeHead(status, { 'Content-Type': 'application/json' }).end(JSON.stringify(body));
}

function sendEvents(response, events) {
  response.writeHead(200, { 'Content-Type': 'text/event-stream' });
  for (const event of events) {
    if (event.type) response.write(`event: ${event.type}\n`);
    response.write(`data: ${JSON.stringify(event)}\n\n`);
  }
  response.end(events[0].choices && 'data: [DONE]\n\n');
}

/** What a model is told is kept as `heard` in the request's record. */
export async function routes(request, response) {
  const [path] = request.url.split('?');
  const body = await text(request).catch(() => '');
  const [, stream] = Object.entries(STREAMS).find(([end]) => path.endsWith(end)) ?? [];
  if (stream && body) {
    request.record.heard = body;
    sendEvents(response, stream(JSON.parse(body)));
  } else if (path.endsWith(':generateContent')) sendJson(response, generateContent());
  else if (path in account) sendJson(response, account[path]);
  else sendJson(response, {}, 404);
}

const sockets = new WebSocketServer({ noServer: true });

/** Codex speaks to /v1/responses over a WebSocket, and does not list its tools in each message. */
export function upgrade(request, socket, head) {
  request.record.heard = '';
  sockets.handleUpgrade(request, socket, head, (client) => {
    client.on('error', () => {});
    client.on('message', (message) => {
      request.record.heard += message;
      for (const event of responses(JSON.parse(message), ['exec_command']))
        client.send(JSON.stringify(event));
    });
  });
}
