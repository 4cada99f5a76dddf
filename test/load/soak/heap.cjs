// Loaded into the CLI. For each connection it collects garbage, and says how many bytes are left.
const { createServer } = require('node:net');
const { setFlagsFromString } = require('node:v8');
const { runInNewContext } = require('node:vm');

let collect;
createServer((socket) => {
  collect ??= (setFlagsFromString('--expose-gc'), runInNewContext('gc'));
  collect();
  const { heapUsed, external } = process.memoryUsage();
  socket.end(String(heapUsed + external));
})
  .listen(process.env.SOAK_HEAP_SOCKET)
  .unref();
