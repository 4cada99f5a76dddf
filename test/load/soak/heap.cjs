// Loaded into each program. For each connection it collects garbage, and says what is left, in KiB.
const { createServer } = require('node:net');
const { getHeapSpaceStatistics, setFlagsFromString } = require('node:v8');
const { runInNewContext } = require('node:vm');

let collect;
createServer((socket) => {
  collect ??= (setFlagsFromString('--expose-gc'), runInNewContext('gc'));
  collect();
  const { heapUsed, external } = process.memoryUsage();
  const space = (name) => getHeapSpaceStatistics().find(({ space_name }) => space_name === name);
  // V8 goes on compiling, and enlarges its young generation in steps, up to a bound of its own.
  const data = heapUsed + external - space('code_space').space_used_size;
  socket.end(
    JSON.stringify({ data: data / 1024, young: space('new_space').physical_space_size / 1024 }),
  );
})
  .listen(process.env.SOAK_HEAP_SOCKET)
  .unref();
