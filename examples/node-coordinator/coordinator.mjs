// A coordinator for the scheme `powers`, written from docs/outside.md alone. Each sector keeps
// full power on its own band. It lowers the others if its weakest terminal is doing well.
//
//   npm install
//   ifco run small --set scheme.name=powers --set scheme.partitions=3 \
//       --coordinator tcp://127.0.0.1:5557 &
//   node coordinator.mjs tcp://127.0.0.1:5557

import { decode, encode } from "@msgpack/msgpack";
import { Dealer } from "zeromq";

const ENOUGH_BPS = 50_000;

function powers({ network, partitions }, { serving, received_bps }) {
  const weakest = network.sector_band.map(() => Infinity);
  serving.forEach((sector, row) => {
    weakest[sector] = Math.min(weakest[sector], received_bps[row]);
  });
  return network.sector_band.map((band, sector) => {
    const low = weakest[sector] >= ENOUGH_BPS ? 0.25 : 0.5;
    return Array.from({ length: partitions }, (_, partition) => (partition % 3 === band ? 1 : low));
  });
}

const socket = new Dealer();
socket.connect(process.argv[2] ?? "tcp://127.0.0.1:5557");
await socket.send(encode({ type: "hello", protocol: 1 }));

let welcome;
let answers = 0;
for await (const [bytes] of socket) {
  const message = decode(bytes);
  if (message.type === "welcome") {
    welcome = message;
  } else if (message.type === "decision") {
    const answer = powers(welcome, message.reports);
    await socket.send(encode({ type: "answer", frame: message.frame, powers: answer }));
    answers += 1;
  } else if (message.type === "end") {
    console.log(message.error ?? `gave ${answers} answers`);
    process.exitCode = message.error ? 1 : 0;
    break;
  }
}
socket.close();
