export { Launcher, type WorkerOrder } from '../../native/wasm/launcher';
