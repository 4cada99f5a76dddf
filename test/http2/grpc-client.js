// Runs inside `run`, with no setting of its own for the proxy or the CA, and prints what it got.
import { once } from 'node:events';
import grpc from '@grpc/grpc-js';
import { service } from './grpc-service.js';

const Client = grpc.makeGenericClientConstructor(service, 'Echo');
const connect = (options) => new Client('api.example.com', grpc.credentials.createSsl(), options);
const client = connect();
const metadata = new grpc.Metadata();
metadata.set('authorization', `Bearer ${process.env.API_KEY}`);

function settle(start) {
  let text;
  const call = start((_error, answer) => (text = answer));
  return once(call, 'status').then(([{ code, details, metadata: trailers }]) => ({
    text,
    code,
    details,
    trailers: Object.fromEntries(Object.entries(trailers.getMap()).map(([k, v]) => [k, `${v}`])),
  }));
}
const failureOf = (call) => once(call.resume(), 'error').then(([{ code }]) => code);

const got = {};
got.unary = await settle((done) => client.unary('hello', metadata, done));
got.collect = await settle((done) => {
  const call = client.collect(metadata, done);
  for (const text of ['a', 'b', 'c']) call.write(text);
  return call.end();
});
got.list = await client.list('all', metadata).toArray();

const chat = client.chat(metadata);
got.chat = [];
// Each answer ends like the start of the secret, and the next question waits for it.
for (const text of ['one made', 'two m']) {
  chat.write(text);
  got.chat.push((await once(chat, 'data'))[0]);
}
await once(chat.end(), 'status');

got.fail = await settle((done) => client.fail('it', metadata, done));
got.denied = await settle((done) => client.denied('it', metadata, done));
got.deadline = await failureOf(client.hang('deadline', metadata, { deadline: Date.now() + 5000 }));
const hanging = client.hang('cancel', metadata);
got.cancel = await failureOf(hanging.once('data', () => hanging.cancel()));

const compressing = connect({ 'grpc.default_compression_algorithm': 2 });
got.compressed = await settle((done) => compressing.unary('z'.repeat(9), metadata, done));
console.log(JSON.stringify(got));
process.exit();
