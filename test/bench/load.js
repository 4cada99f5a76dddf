// Clients that cost little, so that the proxy is what is measured.
import { once } from 'node:events';
import net from 'node:net';
import tls from 'node:tls';

/** A TLS connection to the upstream, through the proxy at `proxyUrl` if there is one. */
export async function open(proxyUrl, port, more) {
  const proxy = proxyUrl && new URL(proxyUrl);
  const socket = net.connect({
    host: proxy?.hostname ?? '127.0.0.1',
    port: proxy?.port ?? port,
    noDelay: true,
  });
  if (proxy) {
    const authorization =
      proxy.password &&
      `Proxy-Authorization: Basic ${btoa(`${decodeURIComponent(proxy.username)}:${proxy.password}`)}\r\n`;
    socket.write(
      `CONNECT localhost:${port} HTTP/1.1\r\nHost: localhost:${port}\r\n${authorization}\r\n`,
    );
    let head = '';
    await new Promise((done) =>
      socket.on('data', (chunk) => (head += chunk).endsWith('\r\n\r\n') && done()),
    );
    socket.removeAllListeners('data');
  }
  // Each peer has a CA of its own, and nothing real is sent.
  const secure = tls.connect({
    socket,
    servername: 'localhost',
    rejectUnauthorized: false,
    ...more,
  });
  await once(secure, 'secureConnect');
  return secure;
}

const get = (path, port, placeholder = '__agent-vault.api-key__') =>
  `GET ${path} HTTP/1.1\r\nHost: localhost:${port}\r\nConnection: keep-alive\r\nAuthorization: Bearer ${placeholder}\r\n\r\n`;

export async function requestsPerSecond(
  proxyUrl,
  port,
  { connections = 16, seconds = 3, placeholder } = {},
) {
  const sockets = await Promise.all(
    Array.from({ length: connections }, () => open(proxyUrl, port)),
  );
  const request = Buffer.from(get('/', port, placeholder));
  const start = performance.now();
  let count = 0;
  const work = (socket) =>
    new Promise((resolve, reject) => {
      let text = '';
      socket.on('error', reject).on('end', () => reject(new Error('the proxy hung up')));
      socket.on('data', (chunk) => {
        text += chunk.latin1Slice();
        if (!text.startsWith('HTTP/1.1 200')) return reject(new Error(text));
        const body = text.length - text.indexOf('\r\n\r\n') - 4;
        if (body !== 1024 && !text.endsWith('\r\n0\r\n\r\n')) return;
        text = '';
        count++;
        if (performance.now() - start < seconds * 1000) socket.write(request);
        else resolve(socket.destroy());
      });
      socket.write(request);
    });
  await Promise.all(sockets.map(work));
  return (count * 1000) / (performance.now() - start);
}

/** How long each of 200 events took to arrive, in milliseconds. Both ends read one clock. */
export async function eventDelays(proxyUrl, port) {
  const socket = await open(proxyUrl, port);
  socket.write(get('/events', port));
  const delays = [];
  for await (const chunk of socket) {
    const now = process.hrtime.bigint();
    for (const [, sent] of `${chunk}`.matchAll(/data: (\d+)\n/g))
      delays.push(Number(now - BigInt(sent)) / 1e6);
    if (delays.length >= 200) break;
  }
  return delays;
}
