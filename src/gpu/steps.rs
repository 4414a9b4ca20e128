//! Dispatches that are ready to record, and the pipelines behind them.

use std::collections::HashMap;
use std::sync::{MutexGuard, PoisonError};

use super::{Gpu, LABEL, Shader};
use crate::error::Result;

/// One dispatch with everything bound. Recording it again makes nothing new.
pub(crate) struct Step {
    pipeline: wgpu::ComputePipeline,
    bind_group: wgpu::BindGroup,
    groups: [u32; 2],
    /// See [`Gpu::after_readers`].
    is_primed: bool,
}

pub(super) fn run_in(pass: &mut wgpu::ComputePass, steps: &[Step]) {
    for step in steps {
        pass.set_pipeline(&step.pipeline);
        pass.set_bind_group(0, &step.bind_group, &[]);
        if step.is_primed {
            pass.dispatch_workgroups(0, 0, 0);
        }
        pass.dispatch_workgroups(step.groups[0], step.groups[1], 1);
    }
}

impl Gpu {
    /// Binding 1 gets a fresh copy of `parameters`, and `resources` fill the others. Gaps are `None`.
    pub(crate) fn step<'a>(
        &self,
        shader: Shader,
        parameters: &impl bytemuck::Pod,
        resources: &[impl Into<Option<wgpu::BindingResource<'a>>> + Clone],
        groups: [usize; 2],
    ) -> Result<Step> {
        let pipeline = self.pipeline(shader)?;
        let uniform = self.filled(bytemuck::bytes_of(parameters), wgpu::BufferUsages::UNIFORM)?;
        let mut entries = vec![wgpu::BindGroupEntry { binding: 1, resource: uniform.as_entire_binding() }];
        for (binding, resource) in (0..).filter(|&binding| binding != 1).zip(resources) {
            entries.extend(resource.clone().into().map(|resource| wgpu::BindGroupEntry { binding, resource }));
        }
        let layout = &pipeline.get_bind_group_layout(0);
        // Checked apart, so that a bad resource cannot spoil the caller's encoder.
        let bind_group = self.guarded("binding resources", || {
            Ok(self.device.create_bind_group(&wgpu::BindGroupDescriptor { label: LABEL, layout, entries: &entries }))
        })?;
        Ok(Step { pipeline, bind_group, groups: groups.map(|count| count as u32), is_primed: false })
    }

    /// Makes a step that writes a texture wait for the earlier ones that read it.
    ///
    /// wgpu's GL back end puts a barrier only after a write. An empty dispatch counts as one, so the step gets its barrier.
    pub(crate) fn after_readers(&self, step: Step) -> Step {
        Step { is_primed: self.device.adapter_info().backend == wgpu::Backend::Gl, ..step }
    }

    /// Records steps in one pass. Each sees what those before it wrote.
    pub(crate) fn run(&self, encoder: &mut wgpu::CommandEncoder, steps: &[Step]) {
        let mut pass = encoder.begin_compute_pass(&wgpu::ComputePassDescriptor {
            label: LABEL,
            #[cfg(feature = "cli")]
            timestamp_writes: self.stopwatch.as_ref().and_then(|stopwatch| stopwatch.around_pass()),
            #[cfg(not(feature = "cli"))]
            timestamp_writes: None,
        });
        run_in(&mut pass, steps);
    }

    /// Records in one pass the steps that `make` adds, or nothing if it fails.
    pub(crate) fn record(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        job: &'static str,
        make: impl FnOnce(&mut Vec<Step>) -> Result<()>,
    ) -> Result<()> {
        let mut steps = Vec::new();
        self.guarded(job, || make(&mut steps))?;
        self.run(encoder, &steps);
        Ok(())
    }

    /// Compiles those that are missing, each on a thread of its own where there are threads.
    pub(super) fn compile_together(&self, shaders: &[Shader]) -> Result<()> {
        #[cfg(not(target_family = "wasm"))]
        std::thread::scope(|scope| {
            for &shader in shaders.iter().filter(|own| !self.pipelines().contains_key(own)) {
                // Whatever fails here is tried again below, which reports it.
                _ = std::thread::Builder::new().spawn_scoped(scope, move || self.pipeline(shader));
            }
        });
        shaders.iter().try_for_each(|&shader| self.pipeline(shader).map(drop))
    }

    pub(super) fn pipelines(&self) -> MutexGuard<'_, HashMap<Shader, wgpu::ComputePipeline>> {
        self.pipelines.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn pipeline(&self, shader: Shader) -> Result<wgpu::ComputePipeline> {
        if let Some(pipeline) = self.pipelines().get(&shader) {
            return Ok(pipeline.clone());
        }
        let pipeline = self.guarded("compiling a shader", || {
            let source = wgpu::ShaderSource::Wgsl(shader.source(self.layer()).into());
            let module = &self.device.create_shader_module(wgpu::ShaderModuleDescriptor { label: LABEL, source });
            Ok(self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: LABEL,
                layout: None,
                module,
                entry_point: Some("main"),
                compilation_options: Default::default(),
                cache: None,
            }))
        })?;
        Ok(self.pipelines().entry(shader).or_insert(pipeline).clone())
    }
}
