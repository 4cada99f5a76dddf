// A bare TCP relay, which prints its own port.
//
//   node test/bench/relay.js PORT [HOST [OWN-ADDRESS]]
import net from 'node:net';

const [port, host = '127.0.0.1', own = '127.0.0.1'] = process.argv.slice(2);
const relay = net.createServer({ noDelay: true }, (near) => {
  const far = net.connect({ host, port, noDelay: true });
  near.on('error', () => far.destroy());
  far.on('error', () => near.destroy());
  near.pipe(far).pipe(near);
});
relay.listen(0, own, () => console.log(relay.address().port));
