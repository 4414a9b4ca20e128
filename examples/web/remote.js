// Calls the worker's jobs as if they were here. It does them in the order of the calls.

/** @import { Jobs } from "./worker/index.js" */

export class Remote {
  #worker = new Worker(new URL("./worker/index.js", import.meta.url), { type: "module" });
  /** @type {{ resolve: (result: any) => void, reject: (error: Error) => void }[]} */
  #waiting = [];
  /** @type {Error | undefined} */
  #fault;

  constructor() {
    this.#worker.onmessage = ({ data }) => {
      const call = this.#waiting.shift();
      if ("error" in data) call?.reject(new Error(data.error));
      else call?.resolve(data.result);
    };
    this.#worker.onerror = () => {
      const fault = (this.#fault = new Error("Its engine did not load. Has examples/web/build been run?"));
      for (const call of this.#waiting.splice(0)) call.reject(fault);
    };
  }

  /**
   * @template {keyof Jobs} Job
   * @param {Job} job @param {Parameters<Jobs[Job]>} args @returns {Promise<ReturnType<Jobs[Job]>>}
   */
  call(job, ...args) {
    return new Promise((resolve, reject) => {
      if (this.#fault) throw this.#fault;
      this.#worker.postMessage({ job, args });
      this.#waiting.push({ resolve, reject });
    });
  }
}

/** Runs one job at a time, and of those that come meanwhile only the last. A pointer moves faster than edits are made. */
export class Latest {
  /** @type {(() => Promise<void>) | undefined} */
  #next;
  #running = 0;

  /** @param {() => Promise<void>} job */
  offer(job) {
    this.#next = job;
    if (this.#running === 0) this.flush();
  }

  /** Starts any job that waits, so that later calls come after it. */
  flush() {
    const job = this.#next;
    this.drop();
    if (!job) return;
    this.#running++;
    job().finally(() => --this.#running === 0 && this.flush());
  }

  drop() {
    this.#next = undefined;
  }
}
